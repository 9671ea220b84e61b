export function insertStatement(table: string, columns: readonly string[]): string {
  return `INSERT INTO ${table} (${columns.join(", ")}) VALUES (${columns.map(() => "?").join(", ")})`;
}

/** Takes the columns' values, then the row's ID. */
export function updateStatement(table: string, columns: readonly string[]): string {
  return `UPDATE ${table} SET ${columns.map((column) => `${column} = ?`).join(", ")} WHERE id = ?`;
}

/** Makes an INSERT replace the row that has its ID. */
export function orReplace(columns: readonly string[]): string {
  const assignments = columns.filter((column) => column !== "id").map((column) => `${column} = excluded.${column}`);
  return ` ON CONFLICT (id) DO UPDATE SET ${assignments.join(", ")}`;
}

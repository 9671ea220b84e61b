import { startPostgres } from "./postgres.mjs";

export default async function setup(project) {
  const given = process.env.TEST_DATABASE_URL;
  const own = given ? undefined : await startPostgres();
  project.provide("postgresUrl", given || own.url);
  return () => own?.stop();
}

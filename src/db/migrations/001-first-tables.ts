import type { Dialect } from "../database.js";

/** Times are epoch milliseconds, and flags are 0 or 1, on both stores. */
export function firstTables(dialect: Dialect): string {
  const sqlite = dialect.name === "sqlite";
  const number = sqlite ? "INTEGER" : "BIGINT";
  // Ordered by bytes, as SQLite does, so that both stores search and sort alike.
  const key = sqlite ? "TEXT" : 'TEXT COLLATE "C"';
  const strict = sqlite ? "STRICT" : "";
  const clustered = sqlite ? "STRICT, WITHOUT ROWID" : "";
  return `
    CREATE TABLE site (
      tenant TEXT NOT NULL,
      secret_check TEXT NOT NULL,
      user_count ${number} NOT NULL,
      anonymous_requests ${number} NOT NULL
    ) ${strict};

    CREATE TABLE settings (
      name ${key} PRIMARY KEY,
      value TEXT NOT NULL
    ) ${clustered};

    CREATE TABLE users (
      id ${key} PRIMARY KEY,
      epoch ${number} NOT NULL,
      state TEXT NOT NULL,
      locked INTEGER NOT NULL,
      locked_until ${number},
      disabled INTEGER NOT NULL,
      suspended_until ${number},
      site_admin INTEGER NOT NULL,
      must_change_password INTEGER NOT NULL,
      email TEXT NOT NULL,
      first_name TEXT NOT NULL,
      last_name TEXT NOT NULL,
      user_name TEXT NOT NULL,
      profile_name TEXT NOT NULL,
      title TEXT NOT NULL,
      industry TEXT NOT NULL,
      password_hash TEXT,
      failed_logins TEXT NOT NULL,
      code_requests TEXT NOT NULL,
      code_hash ${key},
      code_issued_at ${number},
      last_login_at ${number},
      created_at ${number} NOT NULL,
      updated_at ${number} NOT NULL,
      email_key ${key} NOT NULL,
      sort_key ${key} NOT NULL,
      search_text ${key} NOT NULL
    ) ${strict};
    CREATE UNIQUE INDEX users_by_email ON users (email_key);
    CREATE INDEX users_by_name ON users (sort_key, id);
    CREATE INDEX users_by_update ON users (updated_at, id);
    CREATE INDEX users_flagged ON users (state, disabled, locked, locked_until, suspended_until, search_text)
      WHERE (locked = 1 OR disabled = 1 OR state = 'pending_validation' OR suspended_until IS NOT NULL);
    CREATE INDEX users_by_lock_end ON users (locked_until) WHERE locked_until IS NOT NULL;
    CREATE INDEX users_by_code ON users (code_hash) WHERE code_hash IS NOT NULL;
    CREATE INDEX users_pending ON users (created_at) WHERE state = 'pending_validation';
    CREATE INDEX users_admins ON users (id) WHERE site_admin = 1;

    CREATE TABLE search_terms (
      term ${key} NOT NULL,
      user_id ${key} NOT NULL,
      shared INTEGER NOT NULL,
      starts ${key} NOT NULL,
      user_sort_key ${key} NOT NULL,
      PRIMARY KEY (term, user_id) ${sqlite ? "" : "INCLUDE (shared, starts, user_sort_key)"}
    ) ${clustered};

    CREATE TABLE sessions (
      id ${key} PRIMARY KEY,
      user_id ${key} NOT NULL,
      epoch ${number} NOT NULL,
      created_at ${number} NOT NULL,
      last_used_at ${number} NOT NULL,
      expires_at ${number} NOT NULL,
      address TEXT NOT NULL,
      user_agent TEXT NOT NULL
    ) ${clustered};
    CREATE INDEX sessions_by_user ON sessions (user_id);

    CREATE TABLE audit_events (
      sequence ${number} PRIMARY KEY,
      time ${number} NOT NULL,
      type ${key} NOT NULL,
      user_id ${key},
      actor_id ${key},
      source TEXT NOT NULL,
      comments TEXT,
      state_before TEXT,
      state_after TEXT,
      mac TEXT NOT NULL
    ) ${strict};
    CREATE INDEX audit_by_user ON audit_events (user_id, sequence);
    CREATE INDEX audit_by_actor ON audit_events (actor_id, sequence);
    CREATE INDEX audit_by_type ON audit_events (type, sequence);

    CREATE TABLE audit_head (
      sequence ${number} NOT NULL,
      mac TEXT NOT NULL
    ) ${strict};
    INSERT INTO audit_head (sequence, mac) VALUES (0, '');

    CREATE TABLE audit_days (
      day INTEGER NOT NULL,
      type ${key} NOT NULL,
      events ${number} NOT NULL,
      PRIMARY KEY (day, type)
    ) ${clustered};

    CREATE TABLE followers (
      name ${key} PRIMARY KEY,
      position ${number} NOT NULL,
      lease_owner TEXT,
      lease_until ${number} NOT NULL,
      last_error TEXT
    ) ${clustered};

    CREATE TABLE deferred_mail (
      sequence ${number} PRIMARY KEY,
      user_id ${key} NOT NULL,
      tries INTEGER NOT NULL,
      deferred_at ${number} NOT NULL,
      retry_at ${number} NOT NULL
    ) ${strict};
    CREATE INDEX deferred_mail_by_user ON deferred_mail (user_id, sequence);
    CREATE INDEX deferred_mail_by_retry ON deferred_mail (retry_at);

    CREATE TABLE mailed_codes (
      sequence ${number} PRIMARY KEY,
      address_mac ${key} NOT NULL,
      sent_at ${number} NOT NULL
    ) ${strict};
    CREATE INDEX mailed_codes_by_address ON mailed_codes (address_mac);
  `;
}

import { useEffect, useState } from "preact/hooks";
import type { ReceiptList } from "../../src/client/index.js";
import type { Loading } from "./requests.js";
import { client, noticeLostAccess } from "./session.js";
import { Store } from "./store.js";

/** Asking counts as use, so a page left open must stop, or its session would never time out. */
export const WATCH_FOR_MS = 10 * 60_000;
/** How often a page asks again when nothing is under way. */
export const IDLE_POLL_MS = 15_000;

/** Changes whenever a receipt on the page does, so that the targets' health is read again. */
export const receiptStates = new Store("");

/** Counts the answers about possible accounts, so that one given in a dialog also shows on the page behind it. */
export const accountAnswers = new Store(0);

/** These users' receipts and verdicts by UserID, kept up to date. Starts again when `version` changes. */
export function useAccess(userIds: string[], version?: unknown): Loading<Map<string, ReceiptList>> {
  const [round, setRound] = useState(0);
  const wanted = JSON.stringify([userIds, version, round]);
  const [result, setResult] = useState<{ of?: string; data?: Map<string, ReceiptList>; error?: unknown }>({});
  useEffect(() => {
    let current = true;
    const until = Date.now() + WATCH_FOR_MS;
    const ids: string[] = JSON.parse(wanted)[0];
    const watch = async (): Promise<void> => {
      do {
        for await (const data of client.targets.watchAccess(ids)) {
          if (!current) return;
          setResult({ of: wanted, data });
          const states = [...data.values()].flatMap(({ Receipts }) =>
            Receipts.map(({ Target, State }) => Target + State),
          );
          receiptStates.set([...new Set(states)].join());
          if (Date.now() > until) return;
        }
        await new Promise((resolve) => setTimeout(resolve, IDLE_POLL_MS));
      } while (current && ids.length === 1);
    };
    watch().catch((error: unknown) => {
      noticeLostAccess(error);
      if (current) setResult({ of: wanted, error });
    });
    return () => {
      current = false;
    };
  }, [wanted]);
  // Unlike a list, a receipt of an earlier change must not stay in view.
  const { data, error } = result.of === wanted ? result : { data: undefined, error: undefined };
  return { data, error, busy: result.of !== wanted, reload: () => setRound(round + 1) };
}

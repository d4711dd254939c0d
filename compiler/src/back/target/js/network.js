// The built-in effect `segue:http`, on `fetch`. docs/deploy.md says what each operation must do.

import { withSignal } from "./call.js";
import { fromHeaders, isWorker, toHeaders } from "./headers.js";
import { nodeProcess } from "./module.js";
import { BROKEN, DENIED, INVALID, Transfer, UNREACHABLE, rootCause, transferFailure, transfers } from "./transfer.js";
/** @import { Fields } from "./headers.js" */
/** @import { Options } from "./public.js" */
/** @import { Session } from "./session.js" */

/** These belong to one connection, and a component does not see them either. */
const HOP_BY_HOP = ["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"];

/** What shows that nothing was sent. workerd does not tell a connection that is refused from one that is dropped. */
const NEVER_CONNECTED = /^(connect|getaddrinfo) |CONNECT_TIMEOUT|CERT|UNABLE_TO_|ERR_(SSL|TLS)_|bad port|DNS lookup/;

/** Only a Worker heeds this. Elsewhere `fetch` undoes a `content-encoding` that it knows. */
const AS_SENT = { encodeResponseBody: "manual" };

/** @type {(coding: string) => boolean} */
function isDecodedByFetch(coding) {
  if (isWorker) return coding === "gzip" || coding === "br";
  const undici = nodeProcess?.versions?.undici;
  if (coding === "zstd") return !undici || undici.localeCompare("7.11", "en", { numeric: true }) >= 0;
  return ["gzip", "x-gzip", "deflate", "br"].includes(coding);
}

/** @type {(response: Response, isAsSent: boolean) => Fields} Leaves out what no longer describes a decoded body. */
function responseFields({ url, body, headers }, isAsSent) {
  // A response that a script has made has no URL.
  const codings = url && body && !isAsSent ? headers.get("content-encoding")?.toLowerCase().split(/\s*,\s*/) : undefined;
  const stale = codings?.every(isDecodedByFetch) ? ["content-encoding", "content-length"] : [];
  return fromHeaders(headers).filter(([name]) => !HOP_BY_HOP.includes(name) && !stale.includes(name));
}

/**
 * @type {(transfer: Transfer, signal: AbortSignal, options: Options,
 *   method: string, url: string, fields: Fields, whole: Uint8Array<ArrayBuffer> | null) => Promise<void>}
 */
async function sendRequest(transfer, signal, options, method, url, fields, whole) {
  let request;
  try {
    const headers = toHeaders(fields);
    if (!headers.has("accept-encoding")) headers.set("accept-encoding", "identity");
    /** @type {BodyInit | null} */
    let body = whole ?? transfer.send(headers);
    // Not even an empty body may go with these.
    if (/^(GET|HEAD)$/i.test(method)) {
      const isEmpty = body instanceof ReadableStream ? (await body.getReader().read()).done : whole?.length === 0;
      if (!isEmpty) throw new Error(`\`fetch\` sends no body with ${method}`);
      body = null;
    }
    const init = { method, headers, body, signal, duplex: "half" };
    request = new Request(url, { ...init, redirect: "manual" });
  } catch (error) {
    return transfer.answer(transferFailure(INVALID, "the request is not valid", error));
  }
  const { host } = new URL(url);
  try {
    // The user's `fetch` must not run inside the module.
    await undefined;
    const response = await (options.fetch ? options.fetch(request) : fetch(request, /** @type {RequestInit} */ (AS_SENT)));
    if (response.status === 0) return transfer.answer(transferFailure(BROKEN, host, "a page cannot see a redirect"));
    transfer.receive(response.body, host);
    transfer.answer({ ok: [response.status, responseFields(response, isWorker && !options.fetch)] });
  } catch (error) {
    const cause = rootCause(error);
    if (cause?.name === "NotAllowedError") return transfer.answer({ err: [DENIED, cause.message] });
    const isUnsent = NEVER_CONNECTED.test(`${cause?.syscall} ${cause?.code} ${cause?.message}`);
    const [kind, what] = isUnsent ? [UNREACHABLE, `cannot reach ${host}`] : [BROKEN, `${host} gave no answer`];
    transfer.answer(transferFailure(kind, what, error));
  }
  // Node stops following a signal once the request is garbage.
  signal.addEventListener("abort", () => request);
}

const CLOSED_TRANSFER = { err: [BROKEN, "the exchange is closed"] };

/** @type {(session: Session, options: Options) => Record<string, (...args: any[]) => unknown>} */
function networkHandler(session, options) {
  /** @type {(number: bigint) => Transfer | undefined} */
  const find = (number) => transfers.get(Number(number));
  return {
    open(method, url, fields, body) {
      const [transfer, aborter, owned] = [new Transfer(), new AbortController(), session.call?.owned];
      owned?.add(transfer);
      transfer.onClose = () => {
        owned?.delete(transfer);
        queueMicrotask(() => aborter.abort());
      };
      void sendRequest(transfer, aborter.signal, options, method, url, fields, body);
      return transfer.number;
    },
    wait: withSignal((signal, number, event) => find(/** @type {bigint} */ (number))?.wait(Number(event), signal)),
    response: (number) => find(number)?.response ?? CLOSED_TRANSFER,
    read: (number) => (find(number) ?? { read: () => CLOSED_TRANSFER }).read(),
    write: (number, chunk) => find(number)?.write(chunk) ?? false,
    finish: (number) => find(number)?.finish(),
    close: (number) => find(number)?.close(),
    head: (number) => find(number)?.head,
    reply: (number, status, fields, body) => find(number)?.reply?.(Number(status), fields, body),
  };
}

/** @type {(session: Session, options: Options) => object} */
export const networkHost = (session, options) => ({ "segue:http": networkHandler(session, options) });

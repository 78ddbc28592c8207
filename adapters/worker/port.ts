import { messageOf, SetpointError } from "../../core/error.ts";
import { type ErrorDetails, MessageEncoder, restoreErrors } from "./message_encoder.ts";
import { PROTOCOL, type Reply, type Request } from "./protocol.ts";

/** A `Worker`, a `MessagePort`, a worker's `self`, or anything that carries messages as they do. */
export interface Port {
  /** Sends a structured clone of `message`. Messages must arrive in order. */
  postMessage(message: unknown): void;
  /** Listens for `"message"` and, if there are such events, `"messageerror"`, `"error"` and `"close"`. */
  addEventListener(type: string, listener: (event: Event) => void): void;
  /** Stops listening. */
  removeEventListener(type: string, listener: (event: Event) => void): void;
  /** Begins delivering messages. */
  start?(): void;
}

/** What every message has, in every version. `mirror` is absent if it is for all of them. */
interface Envelope {
  setpoint: number;
  mirror?: string;
  labels?: ErrorDetails[];
}

/** What happens at one end of a port. */
export interface Handlers<Message> {
  message(message: Message, mirror: string | undefined): void;
  /** A message cannot be used. With no `mirror`, it may have been any one's. */
  invalid(error: SetpointError, mirror: string | undefined): void;
  /** This end is about to be closed, or the other has been. */
  closed(): void;
}

/** Throws unless `port` is one. */
export function checkPort(port: Partial<Port> | undefined, fix: string): void {
  if (typeof port?.postMessage === "function" && port.addEventListener) return;
  throw new SetpointError("INVALID_PORT", `Expected a Worker or a MessagePort. ${fix}`);
}

/** Sends a message whose values were encoded by `encoder`. */
export function post(
  port: Port,
  message: Request | Reply,
  mirror?: string,
  encoder?: MessageEncoder,
): void {
  const envelope: Envelope = { setpoint: PROTOCOL, mirror };
  if (encoder?.labels.length) envelope.labels = encoder.labels;
  port.postMessage({ ...envelope, ...message });
}

/** Tells a mirror, or all of them, that the system cannot be shown. */
export function postFailure(port: Port, error: unknown, mirror?: string): void {
  const encoder = new MessageEncoder();
  try {
    post(port, { kind: "failed", error: encoder.encodeLossy(error) }, mirror, encoder);
  } catch {
    console.error(error);
  }
}

/** Hands the library's messages to `handlers`, and leaves all others alone. Gives the way to stop. */
export function listenTo<Message>(port: Port, handlers: Handlers<Message>): () => void {
  const invalid = (problem: string, mirror?: string) =>
    handlers.invalid(
      new SetpointError(
        "INVALID_MESSAGE",
        `A message from the other thread ${problem}. Build both sides from the same version.`,
      ),
      mirror,
    );
  const onMessage = (event: Event) => {
    const data = (event as MessageEvent<Envelope | null>).data;
    if (typeof data?.setpoint !== "number") return;
    if (data.setpoint !== PROTOCOL) {
      return invalid(`is in protocol ${data.setpoint}, not ${PROTOCOL}`, data.mirror);
    }
    try {
      restoreErrors(data.labels ?? []);
      handlers.message(data as Message, data.mirror);
    } catch (error) {
      invalid(`cannot be used (${messageOf(error)})`, data.mirror);
    }
  };
  const stops = [
    on(port, "message", onMessage),
    on(port, "messageerror", () => invalid("cannot be read")),
    on(port, "close", handlers.closed),
    before(port, "terminate", handlers.closed),
    before(port, "close", handlers.closed),
  ];
  port.start?.();
  return () => stops.forEach((stop) => stop());
}

/** Listens for one type of event. Gives the way to stop. */
export function on(port: Port, type: string, listener: (event: Event) => void): () => void {
  port.addEventListener(type, listener);
  return () => port.removeEventListener(type, listener);
}

/** No event tells of `terminate()` or `close()`, so calls would wait for ever unless these are wrapped. */
function before(port: Port, name: string, listener: (() => void) | undefined): () => void {
  const method: unknown = Reflect.get(port, name);
  if (typeof method !== "function") return () => {};
  const wrapper = (...args: unknown[]): unknown => {
    listener?.();
    return method.apply(port, args);
  };
  Reflect.set(port, name, wrapper);
  return () => {
    listener = undefined;
    if (Reflect.get(port, name) === wrapper) Reflect.set(port, name, method);
  };
}

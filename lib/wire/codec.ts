import type { TaskStart } from "../task/task.ts";
import type { Check } from "./checks.ts";
import { FRAME, frame, MAX_FRAME_BYTES, ProtocolError } from "./frames.ts";
import type { ClientMessage, Output, ServerMessage } from "./messages.ts";

/** A list goes on in another frame after this much, so that parsing one never stalls the other end for long. */
const SPLIT_CHARS = 2 << 20;
/** JSON takes up to 6 bytes for a character. A template can make a longer command; its record is cut. */
const MAX_COMMAND_CHARS = MAX_FRAME_BYTES / 8;
/** Lists this short are tried in one piece, which is faster, and bounded if it proves too long. */
const FEW_ITEMS = 32;

type Message = ClientMessage | ServerMessage;

export function encodeMessage(message: Message): Buffer[] {
  switch (message.type) {
    case "output":
      return [frame(FRAME[message.stream], `${message.id}\n`, message.bytes)];
    case "tasks":
      return splitFrames(message, { tasks: message.tasks });
    case "cancel":
      return splitFrames(message, { ids: message.ids });
    case "submit":
      return splitFrames(message, { specs: message.specs }, { commit: false });
    case "report": {
      const { started, results, returned } = message;
      return splitFrames(message, { started: started.map(cutCommand), results: results.map(cutCommand), returned });
    }
    default:
      return [frame(FRAME.json, JSON.stringify(message))];
  }
}

function cutCommand<T extends TaskStart>(start: T): T {
  const { command = "" } = start;
  return command.length > MAX_COMMAND_CHARS ? { ...start, command: command.slice(0, MAX_COMMAND_CHARS) } : start;
}

/** Copies of `message` that share out `lists` in order. All but the last also carry the fields of `unfinished`. */
function splitFrames(message: Message, lists: Record<string, unknown[]>, unfinished: object = {}): Buffer[] {
  if (Object.values(lists).every((items) => items.length <= FEW_ITEMS)) {
    const whole = JSON.stringify({ ...message, ...lists });
    if (whole.length <= SPLIT_CHARS) return [frame(FRAME.json, whole)];
  }
  const frames: Buffer[] = [];
  const parts = Object.entries(lists).map(([name, items]) => ({ name, items, encoded: [] as string[] }));
  const flush = (fields: object): void => {
    const head = JSON.stringify(Object.fromEntries(Object.entries(fields).filter(([name]) => !(name in lists))));
    const tail = parts.map(({ name, encoded }) => `,"${name}":[${encoded.splice(0).join()}]`).join("");
    frames.push(frame(FRAME.json, `${head.slice(0, -1)}${tail}}`));
  };
  let chars = 0;
  for (const { items, encoded } of parts) {
    for (const item of items) {
      const json = JSON.stringify(item);
      if (chars > 0 && chars + json.length > SPLIT_CHARS) {
        flush({ ...message, ...unfinished });
        chars = 0;
      }
      encoded.push(json);
      chars += json.length;
    }
  }
  flush(message);
  return frames;
}

/** Throws a `ProtocolError` unless the frame holds a message that passes its entry in `checks`. */
export function decodeMessage<In extends Message>(kind: number, body: Buffer, checks: Record<In["type"], Check>): In {
  const message = (kind === FRAME.json ? parseJson(body) : parseOutput(kind, body)) as In | null;
  const type: In["type"] | undefined = message?.type;
  if (typeof type !== "string" || !Object.hasOwn(checks, type)) throw new ProtocolError("a message of an unknown type");
  const fault = checks[type](message);
  if (fault !== undefined) throw new ProtocolError(`a message with a bad ${type}${fault}`);
  return message as In;
}

function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new ProtocolError("a message that is not JSON");
  }
}

function parseOutput(kind: number, body: Buffer): Output {
  const idEnd = body.indexOf("\n");
  if ((kind !== FRAME.stdout && kind !== FRAME.stderr) || idEnd < 0) throw new ProtocolError("a malformed frame");
  const stream = kind === FRAME.stdout ? "stdout" : "stderr";
  return { type: "output", id: body.toString("utf8", 0, idEnd), stream, bytes: body.subarray(idEnd + 1) };
}

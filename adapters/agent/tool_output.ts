/**
 * A tool's result, as it is stored and as the model reads it.
 *
 * @module
 */
import { toBase64, toPromptFile } from "./files.ts";
import { isRecord, toJson } from "./json.ts";
import type { SpecVersion } from "./model.ts";
import type { ToolMessage } from "./transcript.ts";

/** The most of a result that the model may be given to read as text. */
const MAX_TEXT_LENGTH = 200_000;
/** The most of a result that has a `toModelOutput`, and so may hold images or other files. */
const MAX_LENGTH_WITH_FILES = 2_000_000;

const OUTPUT_TYPES = ["text", "json", "error-text", "error-json", "execution-denied", "content"];

/** What `toModelOutput` gives. */
interface ModelOutput {
  type: string;
  value?: unknown;
}

/** An item of a `"content"` output, in any of the forms of `ai` 6 and 7. */
interface ContentItem {
  type: string;
  mediaType?: string;
  filename?: string;
  data?: string | { type: string; data?: string; url?: string };
  url?: string;
  providerOptions?: object;
}

/** A result in its stored form. Throws if the result has no JSON form, or passes a limit. */
export function toStoredResult(
  output: unknown,
  hasModelOutput: boolean,
): Pick<ToolMessage, "output" | "modelOutput"> {
  return { output: toJson(output, hasModelOutput ? MAX_LENGTH_WITH_FILES : MAX_TEXT_LENGTH) };
}

/** What `toModelOutput` gave, in its stored form. Throws as `toStoredResult` does. */
export function toStoredModelOutput(given: unknown): object {
  const output = given as ModelOutput;
  if (!OUTPUT_TYPES.includes(output?.type)) {
    throw new Error(`"toModelOutput" must give a "type" of ${OUTPUT_TYPES.join(", ")}`);
  }
  if (output.type !== "content") return toJson(output, MAX_TEXT_LENGTH) as object;
  const items = (output.value as ContentItem[]).map(encodeBytes);
  const textItems = items.filter(({ type }) => type === "text");
  if (JSON.stringify(textItems).length > MAX_TEXT_LENGTH) {
    throw new Error(`its text is past ${MAX_TEXT_LENGTH} characters`);
  }
  return toJson({ ...output, value: items }, MAX_LENGTH_WITH_FILES) as object;
}

/** Replaces the bytes of a file, which may be one level down, by base64. */
function encodeBytes<T extends { data?: unknown }>(item: T): T {
  const { data } = item;
  if (data instanceof ArrayBuffer) return { ...item, data: toBase64(new Uint8Array(data)) };
  if (data instanceof Uint8Array) return { ...item, data: toBase64(data) };
  return isRecord(data) ? { ...item, data: encodeBytes(data) } : item;
}

/** A stored result as the `output` of a prompt's `tool-result` part. */
export function toPromptOutput(result: ToolMessage | undefined, version: SpecVersion): object {
  // Only a transcript that was cut, or loaded without its results, can lack one.
  if (!result) return { type: "error-text", value: "The result is not known." };
  if (result.error) return { type: "error-text", value: toWellFormed(result.error.message) };
  const defaultType = typeof result.output === "string" ? "text" : "json";
  const output = result.modelOutput as ModelOutput ?? { type: defaultType, value: result.output };
  if (output.type === "text") return { ...output, value: toWellFormed(output.value as string) };
  if (output.type !== "content") return output;
  const items = output.value as ContentItem[];
  return { ...output, value: items.map((item) => toPromptItem(item, version)) };
}

/** Versions 3 and 4 spell files differently, and a tool may be written for either. */
function toPromptItem(item: ContentItem, version: SpecVersion): object {
  const { filename, providerOptions } = item;
  const data = typeof item.data === "object" ? item.data.data : item.data;
  const url = typeof item.data === "object" ? item.data.url : item.url;
  if (data === undefined && url === undefined) return item;

  const defaultMediaType = item.type === "image-url" ? "image" : "application/octet-stream";
  const mediaType = item.mediaType ?? defaultMediaType;
  if (version === "v4") {
    return { ...toPromptFile({ mediaType, filename, data, url }, version), providerOptions };
  }
  const kind = mediaType.startsWith("image") ? "image" : "file";
  if (url !== undefined) return { type: `${kind}-url`, url, providerOptions };
  return { type: `${kind}-data`, data, mediaType, filename, providerOptions };
}

/** `slice` can cut an emoji in half, and a strict server would refuse every later prompt for it. */
export function toWellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, "\ufffd");
}

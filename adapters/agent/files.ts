/**
 * Files, as they are sent to an agent, stored, and passed to a model.
 *
 * @module
 */
import { isRecord, omitUndefined } from "./json.ts";
import type { SpecVersion } from "./model.ts";
import type { FileInput, StoredFile } from "./transcript.ts";

const MAX_FILES = 20;
/** 3 MB as base64. Files are stored in the transcript, and a durable record holds 8 MiB. */
const MAX_FILES_LENGTH = 4_000_000;

const MAX_FILENAME_LENGTH = 1000;

const MEDIA_TYPE = /^[\w.+-]{1,127}\/[\w.+*-]{1,127}(;[^,]{1,127})?$/;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;
const BASE64_URL_PREFIX = /^data:[^,]*;base64,/;

/** Why the files of a message cannot be sent, or `undefined` if they can. */
export function findFilesProblem(files: unknown): string | undefined {
  if (!Array.isArray(files)) return "expected a list of files";
  if (files.length > MAX_FILES) return `expected at most ${MAX_FILES} files`;
  let length = 0;
  for (const [index, file] of files.entries()) {
    const problem = findFileProblem(file);
    if (problem) return `file ${index + 1} needs ${problem}`;
    length += encodedLength(file);
  }
  if (length > MAX_FILES_LENGTH) {
    return `the files are past ${MAX_FILES_LENGTH} characters of base64 (3 MB). Send a URL instead`;
  }
}

function findFileProblem(file: unknown): string | undefined {
  if (!isRecord(file)) return "to be { mediaType, data } or { mediaType, url }";
  const { mediaType, filename = "", data, url } = file;
  if (typeof mediaType !== "string" || !MEDIA_TYPE.test(mediaType)) {
    return 'a "mediaType", such as "image/png"';
  }
  if (typeof filename !== "string" || filename.length > MAX_FILENAME_LENGTH) {
    return `a "filename" of at most ${MAX_FILENAME_LENGTH} characters`;
  }
  if ((data === undefined) === (url === undefined)) return 'either "data" or a "url"';
  if (url === undefined) {
    const isBase64 = typeof data === "string" && BASE64.test(data);
    return isBase64 || data instanceof Uint8Array ? undefined : '"data" as base64 or a Uint8Array';
  }
  if (typeof url !== "string") return 'a "url" that is text';
  if (!url.startsWith("data:")) return URL.canParse(url) ? undefined : 'an absolute "url"';
  return BASE64.test(url.replace(BASE64_URL_PREFIX, "")) ? undefined : 'a data "url" in base64';
}

function encodedLength({ data, url }: FileInput): number {
  const content = data ?? url!.replace(BASE64_URL_PREFIX, "");
  return typeof content === "string" ? content.length : content.length * 4 / 3;
}

/** A file in its stored form. Bytes and data URLs become base64. */
export function toStoredFile({ mediaType, filename, data, url }: FileInput): StoredFile {
  const file = omitUndefined({ mediaType, filename });
  if (url === undefined) return { ...file, data: toBase64(data!) };
  if (BASE64_URL_PREFIX.test(url)) return { ...file, data: url.replace(BASE64_URL_PREFIX, "") };
  return { ...file, url };
}

/** Encodes bytes as base64. A string is base64 already. */
export function toBase64(data: string | Uint8Array): string {
  if (typeof data === "string") return data;
  // A function takes only so many arguments.
  const sliceLength = 8192;
  let binary = "";
  for (let start = 0; start < data.length; start += sliceLength) {
    binary += String.fromCharCode(...data.subarray(start, start + sliceLength));
  }
  return btoa(binary);
}

/** A stored file as a part of a prompt. The agent never downloads a URL: the provider does. */
export function toPromptFile(file: StoredFile, version: SpecVersion): object {
  const { mediaType, filename } = file;
  const url = file.url === undefined ? undefined : new URL(file.url);
  if (version === "v3") return { type: "file", mediaType, filename, data: url ?? file.data };
  const data = url ? { type: "url", url } : { type: "data", data: file.data };
  return { type: "file", mediaType, filename, data };
}

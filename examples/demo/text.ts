/** The wording that the five panels share. */
import type { RequirementStatus } from "@setpoint/core";
import type { Receipt } from "../checkout/api.ts";

const DOING = {
  "payment.CHARGE": "Paying…",
  "auth.SIGN_IN": "Signing in…",
  "cart.CHECK_STOCK": "Checking stock…",
  "cart.CHECK_COUPON": "Checking the coupon…",
};
type Work = keyof typeof DOING;

/** The requirements that a panel reports on. */
export const WORK = Object.keys(DOING) as Work[];

export function noticeOf(work: Record<Work, RequirementStatus>, receipt: Receipt | null) {
  const failed = WORK.find((type) => work[type].hasError);
  const loading = WORK.find((type) => work[type].isLoading);
  if (failed) return { state: "failed", text: work[failed].lastError?.message, canRetry: true };
  if (loading) return { state: "loading", text: DOING[loading] };
  if (receipt) return { state: "paid", text: `Paid. Receipt ${receipt.id}` };
  return { state: "idle", text: "Up to date" };
}

export const money = (cents: number) =>
  (cents / 100).toLocaleString("en-US", { style: "currency", currency: "USD" });

export function detailOf(line: { price: number; left?: number; isShort: boolean }): string {
  if (line.isShort) return `Only ${line.left} in stock`;
  return money(line.price) + (line.left === undefined ? "" : ` · ${line.left} left`);
}

export function discountOf(percent: number | null): string {
  return percent === null ? "" : percent > 0 ? `${percent}% off` : "Unknown code";
}

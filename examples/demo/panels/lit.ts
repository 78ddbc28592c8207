import { html, LitElement } from "lit";
import { live } from "lit/directives/live.js";
import { createDerived, createFact, createRequirementStatus } from "@setpoint/core/lit";
import type { Line, Shop } from "../system.ts";
import { detailOf, discountOf, money, noticeOf, WORK } from "../text.ts";

export class Cart extends LitElement {
  static override properties = { system: { attribute: false } };
  declare system: Shop;

  #lines = createDerived(this, () => this.system, "desk.lines");
  #code = createFact(this, () => this.system, "cart.couponCode");
  #discount = createDerived(this, () => this.system, "desk.discount");
  #total = createDerived(this, () => this.system, "cart.total");
  #isOrdered = createDerived(this, () => this.system, "desk.isOrdered");
  #canUndo = createDerived(this, () => this.system, "desk.canUndo");
  #canPay = createDerived(this, () => this.system, "desk.canPay");
  #receipt = createFact(this, () => this.system, "payment.receipt");
  #work = createRequirementStatus(this, () => this.system, WORK);

  // No shadow root, so that the page's styles apply.
  override createRenderRoot() {
    return this;
  }

  override render() {
    const { desk } = this.system.events;
    const notice = noticeOf(this.#work.value, this.#receipt.value);
    return html`
      <ul>${this.#lines.value.map((line) => this.#row(line))}</ul>
      <label>
        Coupon <small>${discountOf(this.#discount.value)}</small>
        <input
          placeholder="Try BREW10"
          .value=${live(this.#code.value)}
          ?readonly=${this.#isOrdered.value}
          @input=${this.#type}
        />
      </label>
      <p role="status" data-state=${notice.state}>${notice.text}</p>
      <footer>
        <button aria-disabled=${!this.#canUndo.value} @click=${() => desk.undo()}>Undo</button>
        <button aria-disabled=${!notice.canRetry} @click=${() => this.system.retry()}>Retry</button>
        <button aria-disabled=${!this.#canPay.value} @click=${() => desk.pay()}>
          Pay ${money(this.#total.value)}
        </button>
      </footer>
    `;
  }

  #row(line: Line) {
    const { desk } = this.system.events;
    return html`
      <li data-short=${line.isShort}>
        <b>${line.name}</b>
        <small>${detailOf(line)}</small>
        <button
          aria-label="Remove ${line.name}"
          aria-disabled=${this.#isOrdered.value || line.count === 0}
          @click=${() => desk.edit({ sku: line.sku, count: -1 })}
        >−</button>
        <span>${line.count}</span>
        <button
          aria-label="Add ${line.name}"
          aria-disabled=${this.#isOrdered.value}
          @click=${() => desk.edit({ sku: line.sku, count: 1 })}
        >+</button>
      </li>
    `;
  }

  #type(event: { target: HTMLInputElement }) {
    this.system.facts.cart.couponCode = event.target.value;
  }
}

customElements.define("lit-cart", Cart);

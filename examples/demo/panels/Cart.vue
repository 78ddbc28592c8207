<script setup lang="ts">
import { computed } from "vue";
import { useDerived, useEvents, useFact, useRequirementStatus } from "@setpoint/core/vue";
import type { Shop } from "../system.ts";
import { detailOf, discountOf, money, noticeOf, WORK } from "../text.ts";

const { system } = defineProps<{ system: Shop }>();
const lines = useDerived(system, "desk.lines");
const code = useFact(system, "cart.couponCode");
const discount = useDerived(system, "desk.discount");
const total = useDerived(system, "cart.total");
const isOrdered = useDerived(system, "desk.isOrdered");
const canUndo = useDerived(system, "desk.canUndo");
const canPay = useDerived(system, "desk.canPay");
const receipt = useFact(system, "payment.receipt");
const work = useRequirementStatus(system, WORK);
const notice = computed(() => noticeOf(work.value, receipt.value));
const { desk } = useEvents(system);
</script>

<template>
  <ul>
    <li v-for="line in lines" :key="line.sku" :data-short="line.isShort">
      <b>{{ line.name }}</b>
      <small>{{ detailOf(line) }}</small>
      <button
        :aria-label="`Remove ${line.name}`"
        :aria-disabled="isOrdered || line.count === 0"
        @click="desk.edit({ sku: line.sku, count: -1 })"
      >−</button>
      <span>{{ line.count }}</span>
      <button
        :aria-label="`Add ${line.name}`"
        :aria-disabled="isOrdered"
        @click="desk.edit({ sku: line.sku, count: 1 })"
      >+</button>
    </li>
  </ul>
  <label>
    Coupon <small>{{ discountOf(discount) }}</small>
    <input v-model="code" placeholder="Try BREW10" :readonly="isOrdered" />
  </label>
  <p role="status" :data-state="notice.state">{{ notice.text }}</p>
  <footer>
    <button :aria-disabled="!canUndo" @click="desk.undo()">Undo</button>
    <button :aria-disabled="!notice.canRetry" @click="system.retry()">Retry</button>
    <button :aria-disabled="!canPay" @click="desk.pay()">Pay {{ money(total) }}</button>
  </footer>
</template>

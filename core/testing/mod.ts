/**
 * Test systems, mock resolvers, fake timers and the checker, for any test runner.
 *
 * @module
 */
export { explore } from "./explore/explore.ts";
export type {
  Explore,
  ExploreConfig,
  ExploreOptions,
  ExploreReport,
  Fake,
  Fault,
  Rule,
  RuleBrokenError,
  ServicesOfAll,
} from "./explore/types.ts";
export { createFakeTimers, type FakeTimers } from "./fake_timers.ts";
export { type MockResolver, mockResolver, type PendingCall } from "./mock_resolver.ts";
export type { MockContext, ResolverMock } from "./mocks.ts";
export { type FactRecord, type TestHelpers } from "./recorder.ts";
export {
  type CreateTestSystem,
  createTestSystem,
  type MocksFor,
  type TestOptions,
} from "./test_system.ts";
export { flushMicrotasks, type SettleOptions, settleWithFakeTimers } from "./waiting.ts";

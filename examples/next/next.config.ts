import type { NextConfig } from "next";

// Otherwise each build asks the network for security advisories.
export default { experimental: { agentUpgrade: false } } satisfies NextConfig;

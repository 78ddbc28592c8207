// The test has the bundler put each framework in turn in place of this file.
export { mount } from "../../adapters/frameworks/react.ts";

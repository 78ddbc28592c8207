name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci
      - run: CHROMIUM_PATH="$(command -v google-chrome)" bash .ci/run

  # What .ci/run leaves out, because it needs JSR.
  jsr:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci
      - name: Test against the real @std
        run: npx deno task test
      - name: Build with dnt
        run: npx deno task build:npm
      - name: Load both formats
        working-directory: npm
        run: |
          node --no-experimental-require-module -e 'require("@setpoint/core")'
          node --input-type=module -e 'import "@setpoint/core"'

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, jsr]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
      id-token: write # Both registries trust this workflow, so no token is stored.
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24 # Trusted publishing needs npm 11.
      - name: Check that the tag is the version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci
      - run: npx deno task build:npm
      - name: Publish to JSR
        run: npx deno publish
      - name: Publish to npm
        working-directory: npm
        run: |
          npm pkg set repository.type=git \
            repository.url="git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          npm publish --access public --provenance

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
    timeout-minutes: 60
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
      - name: Test what dnt has built
        run: |
          export TARBALL="$PWD/$(npm pack ./npm --silent)"
          export CHROMIUM_PATH="$(command -v google-chrome)"
          npx deno test -A tests/package/tools_test.ts tests/package/next_test.ts

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, jsr]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
      id-token: write # Both registries trust this workflow.
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24 # Trusted publishing needs npm 11.
      - run: npm ci
      - name: Give npm the token of a first release
        if: env.NODE_AUTH_TOKEN != ''
        run: |
          registry=$(npm config get registry)
          echo "${registry#https:}:_authToken=\${NODE_AUTH_TOKEN}" >> ~/.npmrc
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
      - name: Check that both registries would take it
        id: registries
        run: npx deno run -A scripts/check_release.ts >> "$GITHUB_OUTPUT"
        env:
          JSR_URL: ${{ vars.JSR_URL }}
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
      - run: npx deno publish --dry-run
      - run: npx deno task build:npm
      # npm goes first, since it cannot be asked whether it trusts this workflow.
      - name: Publish to npm
        if: steps.registries.outputs.published != 'true'
        working-directory: npm
        run: |
          npm pkg set repository.type=git \
            repository.url="git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          npm publish --access public --provenance
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
      - name: Publish to JSR
        run: npx deno publish

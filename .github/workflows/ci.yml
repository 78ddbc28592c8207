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
        with:
          fetch-depth: 0 # Some tests run the last release, from the history, beside this code.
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
        with:
          fetch-depth: 0 # Some tests run the last release, from the history, beside this code.
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci
      - name: Test against the real @std
        run: npx deno task test
      - name: Build the release with dnt
        run: |
          npx deno task build:npm
          mv "$(npm pack ./npm --silent)" release.tgz
      - name: Run the package tests on it, with publint, attw and workerd
        run: CHROMIUM_PATH="$(command -v google-chrome)" TARBALL=release.tgz npm run test:package
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: release.tgz
          if-no-files-found: error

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
      - name: Take the tarball that was tested
        uses: actions/download-artifact@v4
        with:
          name: release
      # npm goes first, since it cannot be asked whether it trusts this workflow.
      - name: Publish to npm
        if: steps.registries.outputs.published != 'true'
        run: npm publish ./release.tgz --access public --provenance
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
      - name: Publish to JSR, with the README's links pointing at this commit
        run: |
          npx deno run -A scripts/readme.ts
          npx deno publish --allow-dirty

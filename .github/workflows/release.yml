# A tag such as v0.1.0 publishes the binaries, the npm package and the playground. CONTRIBUTING.md says what to set up first.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95.0"

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - name: The tag must be the version
        run: |
          grep --line-regexp --fixed-strings "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
          test "v$(jq --raw-output .version npm/package.json)" = "$GITHUB_REF_NAME"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked

  binary:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc, extension: .exe }
    runs-on: ${{ matrix.runner }}
    env:
      TARGET: ${{ matrix.target }}
      BINARY: segue${{ matrix.extension }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo build --locked --release --package segue
      - name: Run a program, and pack the binary
        run: |
          test "$("target/release/$BINARY" run examples/hello.sg)" = "Hello, world!"
          folder=segue-$GITHUB_REF_NAME-$TARGET
          mkdir "$folder"
          cp "target/release/$BINARY" README.md LICENSE-* "$folder"
          tar --create --gzip --file "$folder.tar.gz" "$folder"
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.target }}
          path: segue-*.tar.gz

  web:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: playground/run --build
      - name: Pack the package, and run a program with it
        run: |
          (cd npm && npm pack)
          npx --yes --package ./npm/segue-*.tgz segue run examples/hello.sg
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: npm/segue-*.tgz
      - uses: actions/upload-pages-artifact@v4
        with:
          path: playground/dist

  publish-binaries:
    needs: [test, binary, web]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          pattern: binary-*
          merge-multiple: true
      - run: sha256sum segue-*.tar.gz >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes segue-*.tar.gz SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}

  publish-package:
    needs: [test, binary, web]
    runs-on: ubuntu-24.04
    environment: npm
    steps:
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - uses: actions/download-artifact@v5
        with:
          name: package
      - name: Publish
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          npm publish ./segue-*.tgz --access public
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}

  publish-site:
    needs: [test, binary, web]
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v4

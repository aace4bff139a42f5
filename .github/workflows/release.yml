# A tag such as v0.1.0 drafts a release with the sdist, a wheel for each Python and the image. Run by hand, it only builds.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash # naming it turns pipefail on, so that a failed `docker save` fails its step

jobs:
  wheel:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Check that the tag is the package's version
        if: github.ref_type == 'tag'
        run: grep --fixed-strings --line-regexp "version = \"${GITHUB_REF_NAME#v}\"" pyproject.toml
      - run: make dist
      - name: Install it with no compiler, with every extra, and trade
        run: |
          .venv/bin/pip install --constraint constraints.txt pytest pytest-asyncio packaging
          LONGLIFE_WHEEL=$(realpath dist/*.whl) .venv/bin/pytest --noconftest tests/e2e/test_install.py::test_from_the_wheel
      - uses: actions/upload-artifact@v6
        with:
          name: python-${{ matrix.python }}
          path: dist/*.whl
          if-no-files-found: error
      - uses: actions/upload-artifact@v6
        if: matrix.python == '3.11'
        with:
          name: sdist
          path: dist/*.tar.gz
          if-no-files-found: error

  image:
    needs: wheel
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v7
        with:
          name: python-3.11
          path: dist
      - name: Build the image from the wheel, and trade against it
        run: |
          python -m pip install dist/*.whl
          PYTHON=python INSTALL_FROM=dist docker/check.sh
          docker tag longlife-check longlife
          docker save longlife | gzip > longlife-image.tar.gz
      - uses: actions/upload-artifact@v6
        with:
          name: image
          path: longlife-image.tar.gz
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: image
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: files
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" files/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}

name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    env:
      EPIAUDIT_CHROMIUM: google-chrome   # on the runner's image; the browser tests fail in CI without one
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq poppler-utils   # reads the PDF back
      - name: Run the chapters   # and name, in the job's summary, the discrepancies that change a conclusion
        run: make book SUMMARY="$GITHUB_STEP_SUMMARY"
      - name: Test
        run: make --old-file=book test   # on the book that the last step built
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  floors:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: make floors   # the quick tests, with the oldest libraries that we allow

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5

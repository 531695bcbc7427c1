name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency: book-${{ github.ref }}   # the runs of a branch take turns, so none overtakes a later one

jobs:
  build:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: read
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
      - id: pages   # the site's address, for its citations
        if: github.event_name == 'push'
        uses: actions/configure-pages@v5
      - name: Run the chapters   # and name, in the job's summary, the discrepancies that change a conclusion
        run: make book SUMMARY="$GITHUB_STEP_SUMMARY"
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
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
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: newest   # an old run can be started again by hand
        run: |
          sha=$(gh api "repos/$GITHUB_REPOSITORY/git/ref/heads/main" --jq .object.sha)
          echo "sha=$sha" >> "$GITHUB_OUTPUT"
        env:
          GH_TOKEN: ${{ github.token }}
      - id: deploy
        if: steps.newest.outputs.sha == github.sha
        uses: actions/deploy-pages@v5

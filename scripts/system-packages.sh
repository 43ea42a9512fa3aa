#!/usr/bin/env bash
# Install what the tests need beyond Python: R with metafor, LibreOffice, Chromium and a few more.
set -euo pipefail

has_r_package() { Rscript -e "quit(status = !nzchar(system.file(package = '$1')))" 2>/dev/null; }
has_deb() { dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'; }

missing=()
command -v Rscript >/dev/null || missing+=(r-base-dev)
for package in metafor metadat reticulate rlang generics testthat lme4 BiasedUrn numDeriv knitr rmarkdown remotes; do
  has_r_package "$package" || missing+=("r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')")
done
# npm fetches Pyodide, and R CMD check wants the last two for a vignette.
for program in chromium git npm pandoc qpdf; do
  command -v "$program" >/dev/null || missing+=("$program")
done
if command -v apt-get >/dev/null; then
  # pip compiles rpy2 against R's headers and libraries. soffice can be there without Calc.
  # Carlito has the widths of Word's Calibri, so pages break where they would there.
  for package in r-base-dev libtirpc-dev libreoffice-calc libreoffice-writer fonts-crosextra-carlito; do
    has_deb "$package" || [[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
  done
else
  command -v soffice >/dev/null || missing+=(libreoffice-calc libreoffice-writer)
fi
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "The tests need this system's equivalents of these Debian packages: ${missing[*]}" >&2
  exit 1
fi
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "The tests need system packages. Installing with apt-get: ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null

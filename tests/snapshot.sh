#!/usr/bin/env bash
# Makes the folder $1 a git repository of the checkout as it stands, to install from.
set -euo pipefail
mkdir "$1"
(cd "$(dirname "$0")/.." && git ls-files --cached --others --exclude-standard | tar -cf - --files-from -) | tar -xf - -C "$1"
cd "$1"
git init --quiet
git add --all
git -c user.name=test -c user.email=test@example.invalid commit --quiet --message "Install from here"

#!/usr/bin/env bash
# Builds dist/rbmsat/rbmsat, and from it the archives for StarExec, the Evaluation and its incremental track.
set -euo pipefail
cd "$(dirname "$0")"

cuda= archives=yes
for option; do
    case $option in
        --cuda) cuda=yes ;;
        --bundle-only) archives= ;;
        *) echo "usage: build.sh [--cuda] [--bundle-only]" >&2; exit 2 ;;
    esac
done

# An environment of its own: whatever is installed in it may end up in the bundle.
environment=build/bundle${cuda:+-cuda}
python=$environment/bin/python
[[ -x $python ]] || "${PYTHON:-python3}" -m venv "$environment"
install() { "$python" -m pip install --quiet --disable-pip-version-check --constraint requirements.txt "$@"; }
pysat=$("$python" release/build_pysat.py build/pysat)
install --force-reinstall --no-deps "$pysat"  # the registry's wheel has the same version
install ".${cuda:+[cuda]}" pyinstaller

rm -rf dist/rbmsat
RBMSAT_CUDA=$cuda PYI_LOG_LEVEL=ERROR "$python" -m PyInstaller --noconfirm --clean \
    --workpath build/pyinstaller --distpath dist release/rbmsat.spec
"$python" release/finish.py dist/rbmsat
echo "built dist/rbmsat/rbmsat"
[[ $archives ]] || exit 0

stage=build/archive
rm -rf "$stage" dist/rbmsat-starexec.tar.gz dist/rbmsat-evaluation.zip dist/rbmsat-ipamir.tar.gz
mkdir -p "$stage"/{bin,code,doc}
cp -RL dist/rbmsat "$stage/bin/"  # zip and some harnesses lose symbolic links
git ls-files -z | xargs -0 cp --parents -t "$stage/code"
install --upgrade --no-deps --target build/describe typst pypdf matplotlib  # of matplotlib, only its fonts
PYTHONPATH=build/describe "$python" release/describe.py "$stage/doc/rbmsat.pdf"

cp starexec/bin/starexec_run_default starexec/bin/run_within "$stage/bin/"
cp starexec/starexec_description.txt "$stage/"
tar -C "$stage" --owner=0 --group=0 -czf dist/rbmsat-starexec.tar.gz bin code doc starexec_description.txt

rm "$stage/bin/starexec_run_default"
cp starexec/bin/run_{ANYTIME,EXACT}-{W,UW} "$stage/bin/"
(cd "$stage" && "../../$python" -m zipfile -c ../../dist/rbmsat-evaluation.zip bin code doc)

# It unpacks into the folder `maxsat/` of the track's repository, where `make` builds the library.
entry=$stage/rbmsat
mkdir "$entry"
cp ipamir/{client.c,ipamir.h,makefile} LICENSE "$entry/"
mv "$stage/bin/rbmsat" "$entry/bundle"
mv "$stage"/{code,doc} "$entry/"
tar -C "$stage" --owner=0 --group=0 -czf dist/rbmsat-ipamir.tar.gz rbmsat
echo "built dist/rbmsat-starexec.tar.gz, dist/rbmsat-evaluation.zip and dist/rbmsat-ipamir.tar.gz"

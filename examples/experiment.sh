#!/bin/sh
# Runs an experiment of examples/cafwi or examples/dcfwi beside its controls, and
# prints each one's model error. Finished runs are kept in DIR/run-*.
#
#   examples/experiment.sh DIR [method] [published] [plain] [oracle]
#
# DIR holds data.toml, which makes the gathers, and job.toml, whose first stage is the method.
#   method     job.toml as it is
#   published  the first stage in the paper's form
#   plain      correlation in the first stage
#   oracle     data with their low frequencies, and the first stage split into three rising bands
set -eu
skipless=${SKIPLESS:-skipless}
cd "${1:?give the folder of an experiment}"
shift
[ $# -gt 0 ] || set -- method published plain oracle

# Rewrites the paths of a job for a copy of it in the folder run-$1.
moved() {
	sed -e 's|^output = .*|output = "."|' -e 's|"\.\./|"../../|' -e "s|\"run-data/|\"../run-$1/|"
}

simulate() {
	mkdir -p "run-$1"
	moved "$1" >"run-$1/data.toml"
	[ -f "run-$1/synthetic.sgy" ] || $skipless model "run-$1/data.toml" >/dev/null
}

plain() { sed -E 's/^misfit = "(cafwi|dcfwi)"/misfit = "correlation"/; /^(cafwi|dcfwi) =/d' job.toml; }

rising_bands() {
	awk '/^\[\[stage\]\]/ && ++stage == 2 {
		for (part = 1; part <= 3; part++)
			printf "%sband = [0.0, %.2f]\niterations = %d\n\n", first, high * 0.25 * part, iterations / 3
	}
	stage != 1 { print; next }
	/^band/ { high = $4 + 0; next }
	/^iterations/ { iterations = $3; next }
	NF { first = first $0 "\n" }'
}

for variant; do
	mkdir -p "run-$variant"
	if [ "$variant" = oracle ]; then
		sed '/^highpass/d' data.toml | simulate lows
	else
		simulate data <data.toml
	fi
	case $variant in
	method) moved data <job.toml ;;
	published) sed -E '/^(cafwi|dcfwi) =/d; s/^misfit = "(cafwi|dcfwi)"/&\n\1 = { form = "published" }/' job.toml | moved data ;;
	plain) plain | moved data ;;
	oracle) plain | sed '/^highpass/d' | rising_bands | moved lows ;;
	*) echo "unknown run $variant: choose method, published, plain or oracle" >&2 && exit 2 ;;
	esac >"run-$variant/job.toml"
	$skipless invert "run-$variant/job.toml" >/dev/null
	sed -n 's/.*"model_error":\([0-9.e-]*\).*/\1/p' "run-$variant/log.jsonl" |
		awk -v name="$variant" '{ last = $1 } NR == 1 { first = $1 } END { printf "%-10s model error %.1f %% to %.1f %%\n", name, 100 * first, 100 * last }'
done

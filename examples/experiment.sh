#!/bin/sh
# Runs a paper's experiment beside its controls, and
# prints each one's model error. Finished runs are kept in DIR/run-*.
#
#   examples/experiment.sh DIR [method] [published] [plain] [oracle]
#
# DIR holds data.toml, which makes the gathers, and job.toml, whose first stages are the method.
#   method     job.toml as it is
#   published  those stages in the paper's form, or DIR/published.toml
#   plain      correlation in those stages
#   oracle     data with their low frequencies, and those stages split into three rising bands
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

methods='(cafwi|dcfwi|dfwi|twe)'

plain() { sed -E "s/^misfit = \"$methods\"/misfit = \"correlation\"/; /^$methods =/d"; }

published() {
	if [ -f published.toml ]; then
		cat published.toml
	else
		sed -E "/^$methods =/d; s/^misfit = \"$methods\"/&\n\1 = { form = \"published\" }/" job.toml
	fi
}

# Replaces the method's stages by three like the last of them, in rising bands.
rising_bands() {
	awk -v method="misfit = \"$methods\"" 'BEGIN { RS = ""; ORS = "\n\n" }
	$0 ~ method {
		keys = ""
		for (i = split($0, lines, "\n"); i > 0; i--) {
			split(lines[i], words, " ")
			if (words[1] == "band") high = words[4] + 0
			else if (words[1] == "iterations") iterations += words[3]
			else keys = lines[i] "\n" keys
		}
		next
	}
	iterations {
		for (part = 1; part <= 3; part++)
			printf "%sband = [0.0, %.2f]\niterations = %d\n\n", keys, high * 0.25 * part, (iterations + part - 1) / 3
		iterations = 0
	}
	{ print }' job.toml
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
	published) published | moved data ;;
	plain) plain <job.toml | moved data ;;
	oracle) rising_bands | plain | sed '/^highpass/d' | moved lows ;;
	*) echo "unknown run $variant: choose method, published, plain or oracle" >&2 && exit 2 ;;
	esac >"run-$variant/job.toml"
	$skipless invert "run-$variant/job.toml" >/dev/null
	sed -n 's/.*"model_error":\([0-9.e-]*\).*/\1/p' "run-$variant/log.jsonl" |
		awk -v name="$variant" '{ last = $1 } NR == 1 { first = $1 } END { printf "%-10s model error %.1f %% to %.1f %%\n", name, 100 * first, 100 * last }'
done

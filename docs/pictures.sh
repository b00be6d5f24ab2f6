#!/usr/bin/env bash
# Makes the README's pictures again.
set -euo pipefail
cd "$(dirname "$0")/images"
SDL_VIDEODRIVER=dummy polhode sandbox dzhanibekov --frames 287 --screenshot sandbox.png
polhode run dzhanibekov --set wobble=0.2 --seconds 5 --video flip.gif

# From a simulated tandem pair over a hill to a GeoTIFF of heights. In an empty folder: make -j2 -f PATH/heights.mk
GRID ?= -280:280:2,-200:200:2
# A point whose height is known, as x,y,z.
REFERENCE ?= -200,140,0.08
HERE := $(dir $(lastword $(MAKEFILE_LIST)))

SHELL := bash
.SHELLFLAGS := -eo pipefail -c
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all

all: heights.tif fringes.png heights.png

heights.tif: heights.h5
	bisar export $< -o $@

heights.h5: fringes.h5
	bisar unwrap $< --to height --reference $(REFERENCE) -o $@

fringes.h5: lower.h5 upper.h5
	bisar interfere $^ -o $@

lower.h5 upper.h5: %.h5: %-raw.h5
	bisar rangecomp $< | bisar backproject --grid $(GRID) -o $@

lower-raw.h5: tandem.yaml hill.tif
	bisar simulate $< -o $@

# The second antenna is 3.5 m from the first, square to the line of sight. Its receiver has its own noise.
upper-raw.h5: tandem.yaml hill.tif
	bisar simulate $< --set 'receiver.position_m=[-2997.5,-200,3002.5]' --set noise.seed=1 -o $@

# A scenario's files are sought beside it.
tandem.yaml:
	cp $(HERE)tandem.yaml $@

hill.tif:
	python3 $(HERE)ground.py

%.png: %.h5
	bisar show $< -o $@

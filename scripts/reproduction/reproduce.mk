# The papers' experiments. scripts/reproduction/published.yaml names every result and figure that the report needs.
RESULTS := $(addprefix build/,$(sort $(shell grep -oE '[a-z0-9-]+/[a-z0-9.-]+\.(json|png)' scripts/reproduction/published.yaml)))
EXPERIMENTS := $(sort $(notdir $(patsubst %/,%,$(dir $(RESULTS)))))
.PHONY: reproduce full-stream $(EXPERIMENTS)

reproduce: build/report.html ## every experiment of the four papers; or make NAME for one scenario in configs/

full-stream: $(VENV)/.with-bench ## the full TerraSAR-X/F-SAR stream, timed; it needs 12 GB of disk
	$(BIN)/python -m scripts.benchmarks stream

$(foreach name,$(EXPERIMENTS),$(eval $(name): $(filter build/$(name)/%,$(RESULTS))))

# The page is kept when a limit is missed, but under another name, so that the target stays unmade.
build/report.html: $(RESULTS) scripts/reproduction/published.yaml scripts/reproduction/report.py
	$(BIN)/python scripts/reproduction/report.py scripts/reproduction/published.yaml build > build/report.missed.html
	mv build/report.missed.html $@
	@echo "The report is $@"

# $(call variant,NAME,INPUT,COMMAND) makes build/SCENARIO/NAME.h5 from build/SCENARIO/INPUT.h5.
define variant
build/%/$(1).h5: build/%/$(2).h5
	$$(BISAR) $(3) $$< -o $$@
endef
$(eval $(call variant,straight,compressed,lrcmc))
$(eval $(call variant,straight-nominal,compressed,lrcmc --squint nominal))
$(eval $(call variant,nlcs,straight,nlcs))
$(eval $(call variant,nlcs-no-rcmc,straight,nlcs --no-rcmc))
$(eval $(call variant,wong,straight,nlcs --paper wong2008))
$(eval $(call variant,wong-unperturbed,straight,nlcs --paper wong2008 --perturbation none))
$(eval $(call variant,wong-no-rcmc,straight,nlcs --paper wong2008 --no-rcmc))
$(eval $(call variant,wong-no-src,straight,nlcs --paper wong2008 --src off))
$(eval $(call variant,wong-order2,straight,nlcs --paper wong2008 --order 2))
$(eval $(call variant,neo,straight,nlcs --paper neo2004))
$(eval $(call variant,neo-no-rcmc,straight,nlcs --paper neo2004 --no-rcmc))
$(eval $(call variant,neo-nominal,straight-nominal,nlcs --paper neo2004))
$(eval $(call variant,omegak,compressed,omegak))
$(eval $(call variant,omegak-paper,compressed,omegak --model paper))
$(eval $(call variant,omegak-baseline,compressed,omegak --model three-parameter))
$(eval $(call variant,nlcs-ground,nlcs,register))
$(eval $(call variant,omegak-ground,omegak,register))
$(eval $(call variant,exact,compressed,backproject --method exact))
$(eval $(call variant,curved,compressed,backproject --curved-earth))
$(eval $(call variant,autofocused,compressed,autofocus))
$(eval $(call variant,refocused,autofocused,backproject))

build/%.json: build/%.h5
	$(BISAR) measure $< --json > $@

build/%.cuts.png: build/%.h5
	$(BISAR) measure $< $(ONLY) --plot $@ > /dev/null

build/wong2008-table1/%.cuts.png build/wong2008-turbulence/%.cuts.png: ONLY = --only 5 --only 21
build/neo2004-parallel/%.cuts.png: ONLY = --only 5
build/omegak2019/%.cuts.png: ONLY = --only P3 --only 'P3 mirrored'
build/omegak2019-spotlight/%.cuts.png: ONLY = --only P3
build/omegak2019-long/%.cuts.png: ONLY = --only P0
build/tsx-fsar-swath/%.cuts.png build/tsx-fsar-monostatic/%.cuts.png: ONLY = --only central

build/%/nlcs-against-exact.json: build/%/nlcs-ground.h5 build/%/exact.h5
	$(BISAR) compare $^ --json > $@

build/%/omegak-against-exact.json: build/%/omegak-ground.h5 build/%/exact.h5
	$(BISAR) compare $^ --json > $@

# The same turbulence, which the navigation data now miss: nothing can compensate it.
build/%/uncompensated.h5: configs/%.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	sed 's/logged: true/logged: false/' $< | $(BISAR) simulate | $(BISAR) rangecomp \
		| $(BISAR) lrcmc | $(BISAR) nlcs | $(BISAR) register -o $@

build/%/uncompensated-against-exact.json: build/%/uncompensated.h5 build/%/exact.h5
	$(BISAR) compare $^ --json > $@

build/%/plan.json: configs/%.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) plan $< --json > $@

# The same pulses and power budget, received by the satellite itself.
build/tsx-fsar/monostatic-plan.json: configs/tsx-fsar.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) plan $< --set receiver=null --set power_budget.receiver_gain_db=46.4 \
		--set 'illumination={mode: spotlight}' --set recording.duration_s=1.6 --json > $@

build/%/geometry.png: build/%/raw.h5
	$(BISAR) show $< --view geometry -o $@

build/%/doppler.png: build/%/straight.h5
	$(BISAR) show $< --view doppler -o $@

build/%/models.json build/%/models.png: build/%/raw.h5 scripts/reproduction/range_models.py
	$(BIN)/python scripts/reproduction/range_models.py $< $(@D)/models

# The stream, with and without channel balancing. Ghosts lie along the track, where the scene has nothing.
STREAM := build/tsx-fsar-small
QUICK_LOOK := --curved-earth --grid -1000:1700:1.2,-2000:2000:1.4 --accuracy -35
BESIDE_THE_SCENE := --curved-earth --grid -1000:1700:1.2,200:2000:1.4 --accuracy -45

build/%/balanced.h5 build/%/sync.json build/%/sync.png: build/%/raw.h5
	$(BISAR) sync $< --report $(@D)/sync.json --plot $(@D)/sync.png -o $(@D)/balanced.h5

$(eval $(call variant,unbalanced,raw,sync --no-balance))

$(STREAM)/balanced-look.h5 $(STREAM)/unbalanced-look.h5: $(STREAM)/%-look.h5: $(STREAM)/%.h5
	$(BISAR) rangecomp $< | $(BISAR) backproject $(QUICK_LOOK) -o $@

$(STREAM)/balanced-ghost.json $(STREAM)/unbalanced-ghost.json: $(STREAM)/%-ghost.json: $(STREAM)/%.h5
	$(BISAR) rangecomp $< | $(BISAR) backproject $(BESIDE_THE_SCENE) | $(BISAR) measure --peaks 1 --json > $@

# The airfield, as the pair sees it and as the satellite alone does, in 1.6 s of spotlight as in tsx-fsar-monostatic.
# `simulate` warns of the satellite's azimuth ambiguities, which fall kilometres from these grids, and of the ground
# that folds into the satellite's image, some of which F-SAR does not look at.
AIRFIELD := build/tsx-fsar-airfield
AIRFIELD_SCENARIO := scripts/reproduction/tsx-fsar-airfield.yaml
SEEN_BY_satellite := --set receiver=null --set power_budget.receiver_gain_db=46.4 \
	--set 'illumination={mode: spotlight, duration_s: 1.6}'
GRID_airfield := 310:510:0.8,-70:70:0.2
GRID_wood := 1720:1860:0.8,-40:50:0.2
# Ground without echoes of its own: the scene's centre has only noise, and a lake has the range ambiguities too.
GRID_empty := -40:840:2,-60:60:1
AREAS_empty := --area -40:40,-60:60 --area 760:840,-60:60
# The grass, and the runway.
AREAS_airfield := --area 460:505,15:65 --area 360:505,-13:-2

# $(call airfield,SEEN_BY) makes that view's images, as σ⁰, in a folder of its name.
define airfield
$(AIRFIELD)/$(1)/compressed.h5: $(AIRFIELD_SCENARIO) | $(VENV)/.installed
	@mkdir -p $$(@D)
	$(BISAR) simulate $$< $(SEEN_BY_$(1)) | $(BISAR) rangecomp -o $$@

$(foreach part,airfield wood empty,$(AIRFIELD)/$(1)/$(part).h5): $(AIRFIELD)/$(1)/%.h5: $(AIRFIELD)/$(1)/compressed.h5
	$(BISAR) backproject $$< --grid $$(GRID_$$*) | $(BISAR) radiometry --to sigma0 -o $$@

AIRFIELD_FIGURES += $(foreach name,airfield wood airfield.areas empty.areas,$(AIRFIELD)/$(1)/$(name).json)
endef
$(eval $(call airfield,satellite))
$(eval $(call airfield,pair))

build/%.areas.json: build/%.h5
	$(BISAR) measure $< $(AREAS_$(*F)) --json > $@

$(AIRFIELD)/figures.json: $(AIRFIELD_FIGURES) scripts/reproduction/airfield.py scripts/reproduction/broadside.py
	$(BIN)/python -m scripts.reproduction.airfield $(AIRFIELD_SCENARIO) $(@D) > $@

$(AIRFIELD)/airfield.png $(AIRFIELD)/wood.png: $(AIRFIELD)/%.png: $(AIRFIELD)/satellite/%.h5 $(AIRFIELD)/pair/%.h5
	$(BISAR) show $^ --label 'TerraSAR-X alone' --label 'TerraSAR-X to F-SAR' --looks 4x1 --max -2 --dynamic-range 33 -o $@

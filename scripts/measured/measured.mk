# Measured recordings, from the folder BISAR_DATA. docs/reference/validation.md says where they come from.
.PHONY: measured-doppler measured

measured: measured-doppler $(VENV)/.with-test $(addprefix build/,$(addsuffix /image.png,gotcha uTM_shaped rectTM_dece radarsat alos arcsar)) ## focus the measured data, and check it
	$(BISAR) measure build/gotcha/image.h5 --peaks 2
	$(BISAR) measure build/uTM_shaped/image.h5 --peaks 2
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q tests/focus/test_measured_data.py

build/gotcha/raw.h5: $(foreach n,1 2 3 4,$(BISAR_DATA)/gotcha/data_3dsar_pass1_az00$(n)_HH.mat) | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) import $^ -o $@

build/gotcha/image.h5: FOCUS = --grid -50:50:0.2,-50:50:0.2

build/%/raw.h5: $(BISAR_DATA)/fresnel/%.txt | $(VENV)/.installed
	$(BIN)/python scripts/converters/fresnel_to_bisar.py $< $(@D)/chamber
	$(BISAR) import $(@D)/chamber.npy --geometry $(@D)/chamber.yaml -o $@

build/uTM_shaped/image.h5 build/rectTM_dece/image.h5: FOCUS = --grid -0.075:0.075:0.001,-0.075:0.075:0.001
build/uTM_shaped/image.png build/rectTM_dece/image.png: SHOW = --dynamic-range 15

build/radarsat/raw.h5: $(BISAR_DATA)/radarsat1/CDdata1.mat | $(VENV)/.installed
	$(BIN)/python scripts/converters/radarsat_to_bisar.py $(<D) $(@D)/block
	$(BISAR) import $(@D)/block.npy --geometry $(@D)/block.yaml -o $@

measured-doppler: $(VENV)/.with-test build/radarsat-broadside/image.png ## find RADARSAT-1's Doppler centroid, and check it
	$(BISAR) measure build/radarsat-broadside/image.h5 --peaks 1
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q -m slow tests/correct/test_doppler.py -k radarsat

build/radarsat-broadside/raw.h5: $(BISAR_DATA)/radarsat1/CDdata1.mat | $(VENV)/.installed
	$(BIN)/python scripts/converters/radarsat_to_bisar.py $(<D) $(@D)/block --no-squint
	$(BISAR) import $(@D)/block.npy --geometry $(@D)/block.yaml -o $(@D)/described.h5
	$(BISAR) doppler $(@D)/described.h5 --report $(@D)/doppler.json --plot $(@D)/doppler.png -o $@

build/alos/raw.h5: $(BISAR_DATA)/alos/ALPSRP264757150-H1.0__A_HH_LINE4000-5000_RANGE0-2200.h5 scripts/measured/alos.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	cp -f scripts/measured/alos.yaml $(<D)/orbit.csv $(@D)
	$(BISAR) import $< --variable science/LSAR/RRSD/swaths/frequencyA/txH/rxH/HH --geometry $(@D)/alos.yaml -o $(@D)/codes.h5
	$(BISAR) clean $(@D)/codes.h5 --report $(@D)/clean.json -o $@

build/alos/image.h5: FOCUS = --grid -1000:1000:20,-1000:1000:20

.PHONY: arcsar
arcsar: build/arcsar/image.png build/arcsar/page.html ## focus the measured 77 GHz scan, and measure its reflectors
	$(BISAR) measure build/arcsar/image.h5 --peaks 3

ARCSAR_GEOMETRY = scripts/measured/arcsar.yaml scripts/measured/arcsar-arm.csv
ARCSAR_IMPORT = --sample-type int16 --sample-order iiqq --conjugate --geometry scripts/measured/arcsar.yaml

build/arcsar/raw.h5: $(BISAR_DATA)/arcsar/Prova_Esterna_10.bin $(ARCSAR_GEOMETRY) | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) import $< $(ARCSAR_IMPORT) -o $@

build/arcsar/image.h5: FOCUS = --grid -6.5:4.5:0.01,0:9:0.01
build/arcsar/image.png: SHOW = --dynamic-range 40 --title "77 GHz on a turning arm (data: Cristian D'Ortona)"

build/arcsar/page.html: build/arcsar/image.h5
	$(BISAR) view $< $(<D)/compressed.h5 $(<D)/raw.h5 --title "77 GHz on a turning arm (data: Cristian D'Ortona)" -o $@

build/arcsar/view.png: build/arcsar/page.html $(VENV)/.with-browser
	$(BIN)/python scripts/figures/browser.py $< $@

.PHONY: arcsar-pair
measured: arcsar-pair

arcsar-pair: $(VENV)/.with-test build/arcsar-pair/interferogram.png ## coregister two repeat scans at 77 GHz, and check their interferogram
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q -m slow tests/analysis/test_interfere.py -k 77_ghz

build/arcsar-pair/Dati_%.h5: $(BISAR_DATA)/arcsar/Dati_%.bin $(ARCSAR_GEOMETRY) | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) import $< $(ARCSAR_IMPORT) | $(BISAR) rangecomp | $(BISAR) backproject --grid -5:1:0.0125,2.5:9.5:0.0125 -o $@

build/arcsar-pair/interferogram.h5: $(addprefix build/arcsar-pair/Dati_Rumore_Prova_Esterna,.h5 _2.h5)
	$(BISAR) interfere $^ --coregister -o $@

build/arcsar-pair/interferogram.png: SHOW = --title "Two scans at 77 GHz (data: Cristian D'Ortona)"

.PHONY: drone
DRONE_FOCUS = --height 0.07
measured: drone

drone: $(VENV)/.with-test build/drone/image.png ## calibrate and focus the measured drone flight, and check it
	$(BISAR) measure build/drone/image.h5
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q -m slow tests/correct/test_calibrate.py -k drone

build/drone/flight.h5: $(BISAR_DATA)/drone/echoes.npy scripts/measured/drone.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	cp -f scripts/measured/drone.yaml $(<D)/motion_capture.csv $(<D)/pulse_times.csv $(@D)
	$(BISAR) import $< --real --intermediate-frequency 4.01e9 --pulses 285:684 --geometry $(@D)/drone.yaml -o $@

build/drone/compressed.h5: build/drone/flight.h5
	$(BISAR) calibrate $< --report $(@D)/calibration.json --plot $(@D)/calibration.png | $(BISAR) autofocus $(DRONE_FOCUS) -o $@

build/drone/image.h5: FOCUS = $(DRONE_FOCUS) --grid -5:3:0.01,-1.5:3:0.02
build/drone/image.png: SHOW = --dynamic-range 25 --title "From a drone (data: Beaver Works UAS-SAR 2019, Team 5)"

.PHONY: alos
ALOS_GRID = --grid -12000:12000:60,-6000:6000:60
measured: alos

alos: $(addprefix build/alos/orbit-,exact.h5 nlcs.h5 omegak.h5) ## focus ALOS from its orbit three ways, and compare them
	$(BISAR) compare build/alos/orbit-nlcs.h5 $< --max-difference -30
	$(BISAR) compare build/alos/orbit-omegak.h5 $< --max-difference -30

build/alos/orbit-exact.h5: build/alos/compressed.h5
	$(BISAR) backproject $< --method exact --curved-earth $(ALOS_GRID) -o $@

build/alos/orbit-nlcs.h5: build/alos/compressed.h5
	$(BISAR) lrcmc $< | $(BISAR) nlcs --curved-earth | $(BISAR) register $(ALOS_GRID) -o $@

build/alos/orbit-omegak.h5: build/alos/compressed.h5
	$(BISAR) omegak $< --curved-earth | $(BISAR) register $(ALOS_GRID) -o $@

.PHONY: rail
RAIL = $(foreach t,0 1 2,$(foreach r,0 1 2 3,t$(t)r$(r)))
RAIL_FOCUS = --grid 0.25:1.85:0.008,-0.5:0.8:0.002
measured: rail

rail: $(VENV)/.with-test build/rail/compared.png ## focus the measured rail's twelve channels, combine them, and check them
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q -m slow tests/analysis/test_combine.py -k rail

# One run makes all the targets of a pattern rule.
$(RAIL:%=build/\%/raw-%.h5): $(BISAR_DATA)/mimo/%.npy scripts/measured/%.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) import $< --conjugate --geometry $(word 2,$^) -o '$(@D)/raw-{channel}.h5'

build/rail/image-%.h5: build/rail/raw-%.h5
	$(BISAR) rangecomp $< | $(BISAR) backproject $(RAIL_FOCUS) -o $@

build/rail/coherent.h5: $(RAIL:%=build/rail/image-%.h5)
	$(BISAR) combine $^ --balance --report $(@D)/gains.json -o $@

build/rail/incoherent.h5: $(RAIL:%=build/rail/image-%.h5)
	$(BISAR) combine $^ --balance --incoherent -o $@

build/rail/compared.png: $(addprefix build/rail/,image-t0r0.h5 coherent.h5 incoherent.h5)
	$(BISAR) show $^ --label 'One channel' --label 'The complex mean' --label 'The incoherent mean' --dynamic-range 30 \
		--title '77 GHz on a rail (data: Shengding Liu)' -o $@

.PHONY: gps
measured: gps

gps: $(VENV)/.with-test build/gps-measured/stream.h5 ## list the satellites in the measured GPS stream, and check them
	$(BISAR) correlate build/gps-measured/stream.h5 --code gps-l1ca --report build/gps-measured/heard.json
	CI=true BISAR_DATA=$(BISAR_DATA) $(BIN)/pytest -q -m slow tests/correlate/test_gnss.py -k measured

build/gps-measured/stream.h5: $(BISAR_DATA)/gps/L1_20211202_084700_4MHz_IQ.bin scripts/measured/gps.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) import $< --sample-type int8 --conjugate --geometry scripts/measured/gps.yaml -o $@

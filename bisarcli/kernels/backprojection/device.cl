// The exact method on an OpenCL device. `refine` upsamples the profiles of a batch of pulses, and `project` adds them to
// tiles of pixels. device.py fills the structures and launches both. Nothing here is float64.
//
// The build defines each of these as 0 or 1, so that a job pays only for what it has:
//   RELIEF   the pixels of a tile differ in height
//   MOVING   the platforms move during a pulse
//   SWEEPS   each pixel has an exposure of its own
//   REPEATS  a profile is one whole period, which repeats
// It also defines SEGMENT and SERIES_ERROR, which the host shares.

#define INLINE static inline __attribute__((always_inline))

typedef float2 Complex;

INLINE Complex product(Complex a, Complex b) { return (Complex)(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x); }

INLINE Complex conjugate(Complex a) { return (Complex)(a.x, -a.y); }

// Float32 has no room for a fraction beside 1.5 × 2²³, so adding that rounds. A card's rint is several times slower.
#define ROUNDER 12582912.0f
// The phase from −π to π, which is where a card's own sine and cosine are accurate.
#define RADIANS(cycles) (((cycles) - ((cycles) + ROUNDER - ROUNDER)) * (2 * M_PI_F))

// ---------------------------------------------------------------------------------------------------------------------
// Pairs. A number is held to 14 digits as the sum of two floats, of which x is the larger (Dekker 1971).

typedef float2 Pair;

INLINE Pair sum_of(float a, float b) {
    float sum = a + b;
    float from_b = sum - a;
    return (Pair)(sum, (a - (sum - from_b)) + (b - from_b));
}

INLINE Pair plus(Pair a, Pair b) {
    Pair large = sum_of(a.x, b.x);
    return sum_of(large.x, large.y + a.y + b.y);
}

INLINE Pair times(Pair a, Pair b) {
    float large = fma(a.x, b.x, 0.0f);  // a compiler may fuse a plain product into the next sum, and leave it unrounded
    return sum_of(large, fma(a.x, b.x, -large) + a.x * b.y + a.y * b.x);
}

INLINE Pair over(Pair a, Pair b) {
    float guess = a.x / b.x;
    return sum_of(guess, plus(a, -times((Pair)(guess, 0), b)).x / b.x);
}

// OpenCL's square root may be 3 ulp out, so this takes two of Newton's steps.
INLINE Pair root(Pair a) {
    float guess = sqrt(fmax(a.x, 1e-18f));
    guess += fma(-guess, guess, a.x) / (2 * guess);
    return sum_of(guess, (fma(-guess, guess, a.x) + a.y) / (2 * guess));
}

// Returns what lies beyond the nearest whole number, from −0.5 to 0.5, and stores that number.
INLINE float fraction_of(Pair a, int *whole) {
    float rest = (a.x - rint(a.x)) + a.y;
    *whole = (int)clamp(rint(a.x), -1e9f, 1e9f) + (int)rint(rest);
    return rest - rint(rest);
}

// ---------------------------------------------------------------------------------------------------------------------
// What the host gives. It finds the range and the phase of the block's middle in float64, and the device only adds
// differences from those. So the precision does not depend on how far away the antennas are.

typedef struct {
    Pair way_m[3];  // from an antenna to the block's middle
    Pair length_m;
} Way;

typedef struct {
    Way outward;
    Way inward;        // from where the receiver is as the middle's echo arrives
    Pair cycles;       // the middle's carrier phase
    Pair along_m;      // how far its bistatic range lies beyond the profile's first sample
    float beta[3];     // the receiver's velocity over c
    float transmitter_mps[3];
    float receiver_mps[3];
    float time;         // in exposures
    float share;        // its weight
    float stretch_mps;  // the excess rate of bistatic range whose stretch of the chirp is to be undone
} Pulse;

typedef struct {
    Pair centre_m[3];  // from the block's middle
    float reach_m[3];  // of its pixels from the centre, along each axis
    float radius_m;
} Tile;

typedef struct {
    Pair cycles_per_m;   // of the carrier, in bistatic range
    Pair samples_per_m;  // the fine rate
    float tolerance_m;   // the error of bistatic range that a series may have
    float matched_mps, lead_s, cycles_per_mps, cycles_per_mps2;  // geometry.in_pulse.Coupling
    int length;        // of a fine profile
    int first_pulse;   // the number in the recording of the batch's first
    int pulses;        // in the batch
    int pixels;        // in a tile
    int window_terms;  // none if the window is flat
} Batch;

// ---------------------------------------------------------------------------------------------------------------------
// Upsampling. A work-group takes SEGMENT gates of one pulse. Its work-item i holds the values i, i + QUARTER and so on.

#define QUARTER (SEGMENT / 4)

// Stockham's FFT of radix 4, in place. `turns` holds exp(−j2πk / SEGMENT).
INLINE void fft(Complex values[4], __local Complex *exchange, __global const Complex *turns) {
    int item = get_local_id(0);
    for (int done = 1; done < SEGMENT; done *= 4) {  // the length of the transforms that this pass joins
        int bin = item & (done - 1);
        int turn = bin * (QUARTER / done);
        Complex a = values[0];
        Complex b = product(values[1], turns[turn]);
        Complex c = product(values[2], turns[2 * turn]);
        Complex d = product(values[3], turns[3 * turn]);
        Complex turned = (Complex)(b.y - d.y, d.x - b.x);  // −j(b − d)
        int to = 4 * (item - bin) + bin;
        exchange[to] = (a + c) + (b + d);
        exchange[to + done] = (a - c) + turned;
        exchange[to + 2 * done] = (a + c) - (b + d);
        exchange[to + 3 * done] = (a - c) - turned;
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int k = 0; k < 4; k++) values[k] = exchange[item + k * QUARTER];
        barrier(CLK_LOCAL_MEM_FENCE);
    }
}

// Makes `factor` fine samples of each gate, times the pulse's share. The segments overlap by two guards, which are
// tapered and then dropped. Row p of `shifts` [factor, bin] advances a spectrum by p / factor of a gate.
__kernel __attribute__((reqd_work_group_size(QUARTER, 1, 1))) void refine(
    __global const Complex *gates,  // [pulse, gate], with a guard at each end
    __global Complex *profiles,     // [pulse, fine sample]
    __global const Pulse *pulses, __global const Complex *turns, __global const float *taper,
    __global const Complex *shifts,
    __global const float *curvature,  // [bin]: the phase of the chirp's stretch, in cycles per m/s
    int width, int guard, int factor) {
    __local Complex exchange[SEGMENT];
    size_t pulse = get_group_id(1);
    int item = get_local_id(0);
    int first = get_group_id(0) * (SEGMENT - 2 * guard);
    gates += pulse * width;
    profiles += pulse * (width - 2 * guard) * factor;

    Complex spectrum[4];
    for (int k = 0; k < 4; k++) {
        int gate = item + k * QUARTER;
        spectrum[k] = first + gate < width ? gates[first + gate] * (taper[gate] * pulses[pulse].share) : (Complex)0;
    }
    fft(spectrum, exchange, turns);
    for (int k = 0; k < 4; k++) {
        float angle = RADIANS(pulses[pulse].stretch_mps * curvature[item + k * QUARTER]);
        spectrum[k] = product(spectrum[k], (Complex)(native_cos(angle), native_sin(angle)));
    }
    for (int shift = 0; shift < factor; shift++) {
        Complex values[4];  // an inverse FFT is the conjugate of the conjugate's FFT
        for (int k = 0; k < 4; k++) {
            values[k] = conjugate(product(spectrum[k], shifts[shift * SEGMENT + item + k * QUARTER]));
        }
        fft(values, exchange, turns);
        for (int k = 0; k < 4; k++) {
            int gate = item + k * QUARTER;
            if (gate >= guard && gate < SEGMENT - guard && first + gate < width - guard) {
                profiles[(first + gate - guard) * factor + shift] = conjugate(values[k]);
            }
        }
    }
}

// ---------------------------------------------------------------------------------------------------------------------
// The terms of one tile and one pulse, as placing.py finds them for the processor. The range and the phase of the
// tile's centre are pairs, and all that is left for its pixels are small differences from those.

typedef struct {
    float3 way_m;  // from an antenna to the tile's centre
    float3 velocity_mps;
    float length_m;
    float closing_mps;  // the antenna's speed towards the centre
} Leg;

// Phases are in cycles, and places in fine samples from the anchor.
typedef struct {
    float cycles, x, y, xx, xy, yy;  // the series of the phase in a pixel's offset
    float place;                     // the centre's, less the place that its phase stands for
    float share;
    float z, xz, yz, zz;
    float3 slide;  // the gradient of the place, less that which the phase accounts for
    Leg outward, inward;
    float gain;  // the phase for each metre that the two legs lengthen
    float turn;  // the phase for each m/s of a pixel's rate of bistatic range, less the centre's
    float slip;  // and the further change of its place
    float time;
    int anchor;  // the fine sample that is nearest to the centre
} Terms;

typedef struct {
    int reach;      // the most fine samples by which a pixel lies from the anchor
    int by_roots;   // whether the series would err by more than the tolerance
} Demands;

#define FAR_REACH 1000000
#define RADIANS_A_SAMPLE 0.2f  // of a fine profile, rms over its band

// Stores the leg to a tile's centre from an antenna that has gone on by `gone_m`, and returns how much longer it is than
// the way to the block's middle. The difference of two lengths is that of their squares over their sum.
INLINE Pair leg_to(__global const Tile *tile, __global const Way *middle, float3 gone_m, float3 velocity_mps,
                   Leg *leg) {
    Pair dx = plus(tile->centre_m[0], (Pair)(-gone_m.x, 0));
    Pair dy = plus(tile->centre_m[1], (Pair)(-gone_m.y, 0));
    Pair dz = plus(tile->centre_m[2], (Pair)(-gone_m.z, 0));
    Pair x = plus(middle->way_m[0], dx);
    Pair y = plus(middle->way_m[1], dy);
    Pair z = plus(middle->way_m[2], dz);
    Pair length_m = root(plus(plus(times(x, x), times(y, y)), times(z, z)));
    leg->way_m = (float3)(x.x, y.x, z.x);
    leg->velocity_mps = velocity_mps;
    leg->length_m = fmax(length_m.x, 1e-9f);
    leg->closing_mps = dot(leg->way_m, velocity_mps) / leg->length_m;

    Pair gained = times(dx, plus(x, middle->way_m[0]));
    gained = plus(gained, times(dy, plus(y, middle->way_m[1])));
    gained = plus(gained, times(dz, plus(z, middle->way_m[2])));
    return over(gained, plus(length_m, middle->length_m));
}

INLINE float3 direction(Leg leg) { return leg.way_m / leg.length_m; }

// The change in the rate at which a leg lengthens, for each metre that its end moves.
INLINE float3 rate_gradient(Leg leg) { return (direction(leg) * leg.closing_mps - leg.velocity_mps) / leg.length_m; }

// The terms of a leg's length in x², y² and z², and those in xy, yz and xz.
INLINE float3 squares(Leg leg) { return (1 - direction(leg) * direction(leg)) / (2 * leg.length_m); }

INLINE float3 crosses(Leg leg) { return -direction(leg) * direction(leg).yzx / leg.length_m; }

INLINE Demands store_terms(__local Terms *terms, __global const Tile *tile, __global const Pulse *pulse,
                           const Batch *batch) {
    // The bistatic range, as geometry.delay defines it: the receiver goes on for as long as the echo is late.
    Leg outward, inward;
    float3 beta = vload3(0, pulse->beta);
    float3 receiver_mps = vload3(0, pulse->receiver_mps);
    Pair outward_m = leg_to(tile, &pulse->outward, 0, vload3(0, pulse->transmitter_mps), &outward);
    Pair inward_m = leg_to(tile, &pulse->inward, 0, receiver_mps, &inward);
    float gain = 1 / (1 + dot(direction(inward), beta));
    float late_m = plus(outward_m, inward_m).x * gain;
    inward_m = leg_to(tile, &pulse->inward, beta * late_m, receiver_mps, &inward);
    Pair beyond_m = plus(outward_m, inward_m);  // beyond the middle's range

    // Motion within the pulse turns the echo and moves it, by the rate of bistatic range.
    float cycles_per_m = batch->cycles_per_m.x;
    float samples_per_m = batch->samples_per_m.x;
    float excess_mps = -outward.closing_mps - inward.closing_mps - batch->matched_mps;
    float behind = excess_mps * (batch->cycles_per_mps + excess_mps * batch->cycles_per_mps2);
    float turn = batch->cycles_per_mps + 2 * excess_mps * batch->cycles_per_mps2;
    float slip = (batch->lead_s - turn / cycles_per_m) * samples_per_m;
    float3 rate_per_m = rate_gradient(outward) + rate_gradient(inward);

    int whole_cycles, anchor;
    Pair phase = plus(times(beyond_m, batch->cycles_per_m), pulse->cycles);
    float cycles = fraction_of(plus(phase, (Pair)(behind, 0)), &whole_cycles);
    Pair along_m = plus(plus(beyond_m, pulse->along_m), (Pair)(excess_mps * batch->lead_s, 0));
    float place = fraction_of(times(along_m, batch->samples_per_m), &anchor);

    gain *= cycles_per_m;
    float3 gradient = (direction(outward) + direction(inward)) * gain + rate_per_m * turn;
    float3 square = (squares(outward) + squares(inward)) * gain;
    float3 crossed = (crosses(outward) + crosses(inward)) * gain;
    *terms = (Terms){
        .cycles = cycles, .x = gradient.x, .y = gradient.y, .z = gradient.z,
        .xx = square.x, .yy = square.y, .zz = square.z, .xy = crossed.x, .yz = crossed.y, .xz = crossed.z,
        .place = place - cycles * (samples_per_m / cycles_per_m), .slide = rate_per_m * slip, .anchor = anchor,
        .outward = outward, .inward = inward, .gain = gain, .turn = turn, .slip = slip,
        .share = pulse->share, .time = pulse->time,
    };

    // The errors of the series and of a linear rate, and how far the pixels stray from the tangent.
    float radius_m = tile->radius_m;
    float2 angles = radius_m / (float2)(outward.length_m, inward.length_m);
    float angle = fmax(angles.x, angles.y);
    float series_m = SERIES_ERROR * radius_m * dot(angles, angles);
    float bent_mps = dot(fabs(outward.velocity_mps) + fabs(inward.velocity_mps), (float3)1) * angle * angle;
    float rate_m = bent_mps / 2 * (fabs(turn) + fabs(slip) * (RADIANS_A_SAMPLE / (2 * M_PI_F))) / cycles_per_m;
    float strayed_m = (angles.x + angles.y) * radius_m + 4 * bent_mps * fabs(batch->lead_s);
    float3 slope = gradient * (samples_per_m / cycles_per_m) + rate_per_m * slip;
    float reach = dot(fabs(slope), vload3(0, tile->reach_m)) + strayed_m * samples_per_m + 2;
    return (Demands){
        .reach = angle <= 0.5f && reach < FAR_REACH ? (int)reach : FAR_REACH,
        .by_roots = !(angle <= 0.05f && series_m <= batch->tolerance_m && rate_m <= batch->tolerance_m),
    };
}

// ---------------------------------------------------------------------------------------------------------------------
// One pulse and four pixels. A work-item keeps its pixels in registers, one in each part of a float4.

typedef struct {
    float4 x, y, z;      // their offsets from the tile's centre
    float4 first, stop;  // the pulses that light them
    float4 centre;       // of their exposures
    float4 shortness;    // the usual length of an exposure over theirs
} Pixels;

typedef struct { float4 cycles, places; } Placed;
typedef struct { float4 real, imaginary; } Echoes;

INLINE float4 along(float3 vector, Pixels p) { return vector.x * p.x + vector.y * p.y + vector.z * p.z; }

// `anchor` is the place that the anchor is to have.
INLINE Placed by_series(__local const Terms *t, Pixels p, float samples_a_cycle, float anchor) {
    float4 cycles = t->cycles + p.y * (t->y + p.y * t->yy) + p.x * (t->x + p.y * t->xy + p.x * t->xx);
    if (RELIEF) cycles += p.z * (t->z + p.x * t->xz + p.y * t->yz + p.z * t->zz);
    float4 places = (anchor + t->place) + cycles * samples_a_cycle;
    if (MOVING) places += along(t->slide, p);
    return (Placed){cycles, places};
}

// Returns how much longer a leg is to the pixels than to the centre, and adds how much faster it lengthens to
// `rate_mps`. As in `leg_to`, nothing cancels.
INLINE float4 lengthening_m(Leg leg, Pixels p, float4 *rate_mps) {
    float4 gained = p.x * p.x + p.y * p.y + p.z * p.z + 2 * along(leg.way_m, p);
    float4 lengths_m = sqrt(fmax(gained + leg.length_m * leg.length_m, 1e-12f));
    float4 closing_mps = (along(leg.velocity_mps, p) + leg.closing_mps * leg.length_m) / lengths_m;
    if (MOVING) *rate_mps += leg.closing_mps - closing_mps;
    return gained / (lengths_m + leg.length_m);
}

INLINE Placed by_roots(__local const Terms *t, Pixels p, float samples_a_cycle, float anchor) {
    float4 rate_mps = 0;
    float4 further_m = lengthening_m(t->outward, p, &rate_mps);
    further_m += lengthening_m(t->inward, p, &rate_mps);
    float4 cycles = t->cycles + further_m * t->gain + rate_mps * t->turn;
    return (Placed){cycles, (anchor + t->place) + cycles * samples_a_cycle + rate_mps * t->slip};
}

INLINE Complex sample_of(__global const Complex *profile, int index, int length) {
    if (REPEATS) return profile[(index % length + length) % length];
    return (uint)index < (uint)length ? profile[index] : (Complex)0;
}

#define STAGED 2048  // fine samples in local memory
#define FETCHED 8    // samples that a work-item asks for before it waits for any

// The whole work-group copies to `staged` a stretch about the anchor from each of so many rows of `profiles`.
INLINE void stage(__local Complex *staged, __global const Complex *profiles, int length, __local const Terms *terms,
                  int rows, int stretch) {
    int items = get_local_size(0);
    int last = rows * stretch - 1;
    uint inverse = (STAGED * STAGED + stretch - 1) / stretch;  // a card has no quick division of integers
    for (int first = get_local_id(0); first <= last; first += FETCHED * items) {
        Complex fetched[FETCHED];
#pragma unroll
        for (int k = 0; k < FETCHED; k++) {
            int to = min(first + k * items, last);
            int row = to * inverse / (STAGED * STAGED);
            int index = terms[row].anchor - (stretch / 2 - 1) + (to - row * stretch);
            fetched[k] = sample_of(profiles + row * length, index, length);
        }
#pragma unroll
        for (int k = 0; k < FETCHED; k++) {
            if (first + k * items <= last) staged[first + k * items] = fetched[k];
        }
    }
}

// The places count from the start of `staged`. The mask keeps one that is not a number within it.
INLINE Echoes from_staged(__local const Complex *staged, float4 places) {
    int4 below = convert_int4(places);
    float4 part = places - convert_float4(below);
    below &= STAGED - 1;
    float8 before = (float8)(staged[below.x], staged[below.y], staged[below.z], staged[below.w]);
    float8 after = (float8)(staged[below.x + 1], staged[below.y + 1], staged[below.z + 1], staged[below.w + 1]);
    return (Echoes){mix(before.even, after.even, part), mix(before.odd, after.odd, part)};
}

INLINE float8 samples_of(__global const Complex *profile, int4 indices, int length) {
    return (float8)(sample_of(profile, indices.x, length), sample_of(profile, indices.y, length),
                    sample_of(profile, indices.z, length), sample_of(profile, indices.w, length));
}

INLINE Echoes from_profile(__global const Complex *profile, int length, int anchor, float4 places) {
    int4 below = anchor + convert_int4(floor(places));
    float4 part = places - floor(places);
    float8 before = samples_of(profile, below, length);
    float8 after = samples_of(profile, below + 1, length);
    return (Echoes){mix(before.even, after.even, part), mix(before.odd, after.odd, part)};
}

// Each pixel's weight for a pulse: zero outside its exposure, and the window within, by Clenshaw's recurrence.
INLINE float4 weights_of(Pixels p, int number, float time, __global const float *window, int terms) {
    float4 weights = 1;
    if (terms) {
        float4 place = (time - p.centre) * p.shortness;
        float4 twice = fmin(16 * place * place - 2, 2);
        float4 last = 0;
        float4 earlier = 0;
        for (int term = terms - 1; term >= 0; term--) {
            float4 next = twice * last + (window[term] - earlier);
            earlier = last;
            last = next;
        }
        weights = last - twice / 2 * earlier;
    }
    return select((float4)0, weights, p.first <= (float)number && p.stop > (float)number);
}

// Restores the carrier's phase, weights, and adds. The echoes already hold the pulse's share.
INLINE void add(Echoes *sums, Echoes echoes, float4 cycles, float4 weights) {
    float4 angles = RADIANS(cycles);
    float4 cosines = native_cos(angles) * weights;
    float4 sines = native_sin(angles) * weights;
    sums->real = sums->real + echoes.real * cosines - echoes.imaginary * sines;
    sums->imaginary = sums->imaginary + echoes.real * sines + echoes.imaginary * cosines;
}

// ---------------------------------------------------------------------------------------------------------------------
// One batch and one tile, which is a work-group's job.

#define PLANNED 32  // pulses whose terms are in local memory at once

// A work-item's pixels lie a quarter of a tile apart, so that neighbouring work-items have neighbouring pixels.
INLINE float4 load_layer(__global const float *own, int layer, int quarter) {
    own += 4 * layer * quarter;
    return (float4)(own[0], own[quarter], own[2 * quarter], own[3 * quarter]);
}

INLINE void add_to_layer(__global float *own, int layer, int quarter, float4 values) {
    own += 4 * layer * quarter;
    own[0] += values.x;
    own[quarter] += values.y;
    own[2 * quarter] += values.z;
    own[3 * quarter] += values.w;
}

// Adds a batch to the `chosen` tiles, for one run of the pulses that light them. operands.py names the arrays' layers.
__kernel void project(
    __global const int *chosen, __global const Tile *tiles,
    __global const float *offsets_m,  // [tile, xyz, pixel]
    __global const float *exposures,  // [run, tile, layer, pixel]
    __global const int4 *bounds,      // [run, tile]: the earliest and latest first pulse, and the same of the stops
    __global const float *window,     // a Chebyshev series
    __global float *tile_sums,        // [tile, (real, imaginary, weight), pixel]
    __global const Pulse *pulses, __global const Complex *profiles, Batch batch,
    int earlier_tiles) {  // those of the earlier runs
    __local Terms terms[PLANNED];
    __local Demands demands[PLANNED];
    __local Complex staged[STAGED + 1];
    size_t tile = chosen[get_group_id(0)];
    int item = get_local_id(0);
    int quarter = batch.pixels / 4;
    int own = item % quarter;  // a tiny tile has spare work-items, which help with the terms and the staging
    float samples_a_cycle = batch.samples_per_m.x / batch.cycles_per_m.x;

    Pixels pixels = {0};
    offsets_m += tile * 3 * batch.pixels + own;
    pixels.x = load_layer(offsets_m, 0, quarter);
    pixels.y = load_layer(offsets_m, 1, quarter);
    if (RELIEF) pixels.z = load_layer(offsets_m, 2, quarter);
    int4 lit = (int4)(0, 0, batch.pulses, batch.pulses);  // the bounds, counted in this batch
    if (SWEEPS) {
        lit = clamp(bounds[earlier_tiles + tile] - batch.first_pulse, (int4)0, (int4)batch.pulses);
        exposures += (earlier_tiles + tile) * 4 * batch.pixels + own;
        pixels.first = load_layer(exposures, 0, quarter);
        pixels.stop = load_layer(exposures, 1, quarter);
        pixels.centre = load_layer(exposures, 2, quarter);
        pixels.shortness = load_layer(exposures, 3, quarter);
    }

    Echoes sums = {0};
    float4 own_weights = 0;
    float common_weight = 0;
    for (int first = lit.s0; first < lit.s3; first += PLANNED) {
        // Each of the first work-items finds the terms of one pulse, and then all learn what those pulses demand.
        int count = min(PLANNED, lit.s3 - first);
        if (item < count) demands[item] = store_terms(terms + item, tiles + tile, pulses + first + item, &batch);
        barrier(CLK_LOCAL_MEM_FENCE);
        int reach = 0;
        int roots = 0;
        for (int n = 0; n < count; n++) {
            reach = max(reach, demands[n].reach);
            roots |= demands[n].by_roots;
        }
        bool evenly = !SWEEPS || (first >= lit.s1 && first + count <= lit.s2 && !batch.window_terms);

        // The stretch of each profile that the tile reads is staged, unless the pixels lie too sparsely in it.
        int stretch = 2 * reach + 2 <= min(2 * batch.pixels, STAGED) ? 2 * reach + 2 : 0;
        int at_once = stretch ? STAGED / stretch : PLANNED;
        for (int start = 0; start < count; start += at_once) {
            int rows = min(at_once, count - start);
            __local const Terms *t = terms + start;
            __global const Complex *profile = profiles + (size_t)(first + start) * batch.length;
            if (stretch) stage(staged, profile, batch.length, t, rows, stretch);
            barrier(CLK_LOCAL_MEM_FENCE);

            float anchor = stretch ? reach : 0;  // its place among the samples that are read
            if (stretch && evenly && !roots) {
                // The inner loop. It is the usual case of the one below, and has no branch.
#pragma unroll 1
                for (int row = 0; row < rows; row++, t++, anchor += stretch) {
                    Placed placed = by_series(t, pixels, samples_a_cycle, anchor);
                    add(&sums, from_staged(staged, placed.places), placed.cycles, 1);
                    common_weight += t->share;
                }
            } else {
                for (int row = 0; row < rows; row++, t++, anchor += stretch, profile += batch.length) {
                    Placed placed = roots ? by_roots(t, pixels, samples_a_cycle, anchor)
                                          : by_series(t, pixels, samples_a_cycle, anchor);
                    Echoes echoes = stretch ? from_staged(staged, placed.places)
                                            : from_profile(profile, batch.length, t->anchor, placed.places);
                    int number = batch.first_pulse + first + start + row;
                    float4 weights = evenly ? 1 : weights_of(pixels, number, t->time, window, batch.window_terms);
                    add(&sums, echoes, placed.cycles, weights);
                    own_weights += weights * t->share;
                }
            }
            barrier(CLK_LOCAL_MEM_FENCE);
        }
    }

    if (item < quarter) {
        tile_sums += tile * 3 * batch.pixels + own;
        add_to_layer(tile_sums, 0, quarter, sums.real);
        add_to_layer(tile_sums, 1, quarter, sums.imaginary);
        add_to_layer(tile_sums, 2, quarter, own_weights + common_weight);
    }
}

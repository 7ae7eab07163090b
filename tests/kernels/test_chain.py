import numpy as np
import pytest
import scipy.fft
from support.reference import error_db

from bisarcli.dsp.fourier import pad_spectrum
from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND, Interpolator


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]


def terms(lines, samples, size=1.0):
    rng = np.random.default_rng(1)
    return size * rng.standard_normal((lines, 3)), rng.standard_normal((samples, 3))


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 6, 8, 9, 10, 45, 96, 250, 729, 1000, 4096, 4320, 15625])
def test_transforms_match_scipy_both_ways(length):
    samples = noise(19, length)
    spectra = scipy.fft.fft(samples.astype(complex))
    np.testing.assert_allclose(Chain.read(samples).fft().write(), spectra, atol=3e-6 * np.sqrt(length))
    np.testing.assert_allclose(Chain.read(spectra).ifft().times(1 / length).write(), samples, atol=3e-6)


@pytest.mark.parametrize("lines", [1, 16, 37])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a.repeat(2, 1)[::-1, ::2]])
def test_any_layout_is_transformed_in_place_and_nothing_beside_it_is_touched(lines, layout):
    whole = layout(noise(lines + 2, 62))
    wanted = whole.copy()
    part = whole[1:-1, 1:-1]
    wanted[1:-1, 1:-1] = scipy.fft.fft(part)
    Chain.read(part).fft().write(part)
    np.testing.assert_allclose(whole, wanted, atol=2e-5)


def test_a_long_chain_matches_its_steps_in_float64():
    samples = noise(9, 300)
    lines = (np.arange(21) - 2) % 9
    kept = np.arange(-30, 70)
    phase = terms(21, 360, 1e6)
    gain = terms(21, 100)
    chirp = terms(21, 50)
    runs = [(slice(200, 350), slice(0, 150)), (slice(3, 100), slice(203, 300))]
    chain = Chain.read(samples, 360, lines=Ramp(-2, 1, 21), runs=runs).ifft().rotate(*phase).fft()
    chain.multiply(Chain.ones(21, 50, 360).rotate(*chirp).scale(*chirp, clipped=True).fft())
    result = chain.ifft().pick(Ramp(-30, 1, 100)).scale(*gain).fft().turned()

    wanted = np.zeros((21, 360), complex)
    for places, own in runs:
        wanted[:, places] = samples[lines, own]
    wanted = np.fft.fft(360 * np.fft.ifft(wanted) * np.exp(2j * np.pi * (phase[0] @ phase[1].T)))
    cycles = chirp[0] @ chirp[1].T
    wanted = 360 * np.fft.ifft(wanted * np.fft.fft(np.exp(2j * np.pi * cycles) * cycles.clip(0, 1), 360))
    assert error_db(result.T, np.fft.fft(wanted[:, kept] * (gain[0] @ gain[1].T))) < -80


def test_lines_are_written_from_their_own_starts_with_weights_from_a_table():
    field = terms(18, 20)
    starts = np.arange(18) % 5
    result = np.zeros((18, 24), np.complex64)
    Chain.ones(18, 20, 20).look_up(np.linspace(0, 1, 4097) ** 2, *field).write(result, starts)
    for line, start, place in zip(result, starts, field[0] @ field[1].T, strict=True):
        np.testing.assert_allclose(line, np.pad(place.clip(0, 1) ** 2, (start, 4 - start)), atol=3e-4)


@pytest.mark.parametrize("error", [1e-2, 2e-4])
@pytest.mark.parametrize("skew", [0.01, 1.7])
def test_plane_waves_are_interpolated_to_their_closed_form_and_zero_beyond_the_ends(error, skew):
    frequencies = np.linspace(-BAND / 2, BAND / 2, 35)[:, None]
    interpolator = Interpolator.within(error)
    field = np.column_stack([skew * np.arange(35) - 20, np.full(35, 0.913)]), np.vander(np.arange(300), 2, True)
    field[0][3, 0] = np.nan
    places = field[0] @ field[1].T
    result = Chain.read(np.exp(2j * np.pi * frequencies * np.arange(200))).interpolate(interpolator, *field).write()
    inside = (places >= interpolator.taps // 2 - 1) & (places < 200 - interpolator.taps // 2)
    assert not result[~inside].any()
    assert error_db(result[inside], np.exp(2j * np.pi * frequencies * places)[inside]) < 20 * np.log10(error)


@pytest.mark.parametrize(("count", "length"), [(40, 90), (45, 64), (16, 16)])
def test_a_padded_spectrum_has_its_zeros_in_the_middle(count, length):
    samples = noise(19, count)
    wanted = scipy.fft.ifft(pad_spectrum(scipy.fft.fft(samples), length), norm="forward")
    assert error_db(Chain.read(samples).fft().padded(length).ifft().write(), wanted) < -110


@pytest.mark.parametrize("scrambled", [False, True])
def test_polynomials_are_laid_out_as_their_tables_would_be(scrambled):
    samples = noise(21, 45)
    rng = np.random.default_rng(2)
    by_line, by_sample = rng.standard_normal((2, 3, 5))
    lines = np.linspace(-2, 2, 21).clip(-1.3, 1.3)
    bins = np.roll(np.arange(-7, 38), -7) / 40
    cycles = 3 * np.vander(lines, 5, True) @ by_line.T @ by_sample @ np.vander(bins, 5, True).T
    field = Polynomials(Ramp(-2, 0.2, 21), by_line, 3, 1.3), Polynomials(Ramp.bins(45, -7).scaled(1 / 40), by_sample)
    chain, wanted = (Chain.read(samples).fft(), np.fft.fft(samples)) if scrambled else (Chain.read(samples), samples)
    assert error_db(chain.rotate(*field).write(), wanted * np.exp(2j * np.pi * cycles)) < -80


def test_two_bands_are_added_each_at_its_own_centre():
    low, high = np.split(noise(19, 40), 2, axis=1)
    chains = [Chain.read(band).fft().padded(36).pick(Ramp(-at, 1, 36)) for band, at in ((low, -7), (high, 6))]
    wanted = sum(np.roll(pad_spectrum(np.fft.fft(band), 36), at, axis=1) for band, at in ((low, -7), (high, 6)))
    assert error_db(chains[0].add(chains[1]).write(), wanted) < -110


def test_a_turned_result_is_the_next_chains_lines():
    samples = noise(40, 50)
    weights = np.exp(1j * np.arange(40))
    first = Chain.read(samples).fft().turned()
    second = Chain.read(first).weigh(weights).ifft().turned()
    third = Chain.read(second).pick(Ramp(5, 1, 30)).turned()
    assert error_db(third, 40 * np.fft.ifft(np.fft.fft(samples).T * weights)[5:35]) < -110

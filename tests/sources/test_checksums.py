import numpy as np
import pyarrow.parquet as pq
import pytest
from support import GDP, reference

import nowcycle as nc


@pytest.fixture(scope="module")
def fitted():
    return nc.Arima((1, 1, 0)).fit(GDP[:40])


def flipped(content, position, bit):
    return content[:position] + bytes([content[position] ^ 1 << bit]) + content[position + 1 :]


def test_no_flipped_bit_changes_a_saved_model_without_an_error(fitted, tmp_path):
    fitted.to_parquet(path := tmp_path / "model.parquet")
    content, refused = path.read_bytes(), 0
    for position in (positions := range(0, len(content), 5)):
        path.write_bytes(flipped(content, position, position % 8))
        try:
            loaded = nc.load_model(path)
        except nc.InputError as error:
            refused += "model.parquet" in str(error)
        else:
            assert loaded.summary() == fitted.summary()
    assert refused > 0.9 * len(positions)


def test_a_model_that_another_program_saved_again_opens(fitted, tmp_path):
    fitted.to_parquet(path := tmp_path / "model.parquet")
    for table in (pq.read_table(path), pq.ParquetFile(path).read()):
        pq.write_table(table, tmp_path / "again.parquet")
        assert nc.load_model(tmp_path / "again.parquet").summary() == fitted.summary()


def test_a_released_model_is_checked_against_what_its_footer_repeats(tmp_path):
    source = reference("released/0a6c875/models/Arima.parquet")
    content, coefficient = source.read_bytes(), np.float64(nc.load_model(source).ar[0]).tobytes()
    places = [content.index(b'"format"') + 2, content.index(b'"mean": 0.6') + 10]
    for position in [*places, content.index(coefficient) + 6]:
        (path := tmp_path / "model.parquet").write_bytes(flipped(content, position, 4))
        with pytest.raises(nc.InputError, match="model.parquet: it is damaged"):
            nc.load_model(path)

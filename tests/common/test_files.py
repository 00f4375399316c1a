import pytest

from evrp import InputError
from evrp.common.files import replacing


def test_a_write_that_fails_leaves_the_old_file_and_no_other(file):
    def fail_halfway(path):
        with replacing(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        fail_halfway(path := file("old"))
    assert [other.read_text() for other in path.parent.iterdir()] == ["old"]

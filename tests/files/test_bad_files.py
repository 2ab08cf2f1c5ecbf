import gzip
import marshal
import pickle
import random
import struct

import pytest

import everycall
from everycall._io.files import LARGEST_FILE, profile_from_bytes
from everycall._native import classic, model
from support.commands import FIXTURES, refusal, verb
from support.samples import shop

CLASSIC = (FIXTURES / "cProfile-3.11.prof").read_bytes()


class Trap:
    def __reduce__(self):
        return open, ("trap", "w")


BAD = {
    "is empty": b"",
    "is a text report": b"         3 function calls in 0.000 seconds\n",
    "is a pickle": pickle.dumps(Trap()),
    "is JSON": b'{"traceEvents": []}',
    "is Python source": b"import os\n",
    "cut short": CLASSIC[:100],
    "damaged profile": marshal.dumps({("a", 1, "f"): compile("1", "", "eval")}),
    "binary data": bytes(range(256)),
    "gzip file that is cut short": gzip.compress(CLASSIC)[:-12],
    "unpacks to over": gzip.compress(b"{" + bytes(20 << 20)),
}


@pytest.mark.parametrize("cause", BAD)
def test_one_line_names_the_file_and_what_it_is(here, cause):
    (here / "bad.prof").write_bytes(BAD[cause])
    message = refusal("report", "bad.prof")
    assert "bad.prof" in message
    assert cause in message
    with pytest.raises(everycall.ProfileError, match=cause):
        everycall.Stats("bad.prof")
    assert not (here / "trap").exists()


def test_a_missing_file_and_an_empty_folder(here):
    assert "nothing.prof: No such file" in refusal("report", "nothing.prof")
    assert "folder with no" in refusal("report", ".")


def test_a_file_past_the_limit_is_not_read(here):
    with open("huge.prof", "wb") as file:
        file.write(b"{")
        file.truncate(LARGEST_FILE + 1)
    assert "larger than the limit" in refusal("report", "huge.prof")


@pytest.mark.parametrize(
    "content",
    [
        b"{" + b")\x01" * 100_000,
        b"{(" + struct.pack("<i", 2**31 - 1),
        b"{)\x03u" + struct.pack("<i", 2**31 - 1),
        b"\xfbr\0\0\0\0r\0\0\0\x000",
        b"{)\x03r\xff\xff\xff\x7f",
        b"{c" + struct.pack("<5i", 0, 0, 0, 1, 0) + b")\x01" * 100_000,
    ],
    ids=["deep", "long tuple", "long string", "cycle", "wild reference", "deep code"],
)
def test_claims_of_size_and_depth_are_refused(content):
    with pytest.raises(everycall.ProfileError):
        profile_from_bytes(content, "small")


def test_one_dict_of_callers_that_every_row_refers_to_is_refused():
    callers = {("a.py", line, "f"): (1, 1, 0.0, 0.0) for line in range(5000)}
    content = marshal.dumps(dict.fromkeys(callers, (1, 1, 0.0, 0.0, callers)))
    with pytest.raises(everycall.ProfileError, match="damaged"):
        profile_from_bytes(content, "square")


def test_every_prefix_gives_an_error_or_the_whole_table(here):
    content = (here / shop(timeline=True)).read_bytes()
    table = marshal.loads(content)
    end_of_table = content.index(b"everycall\n")
    for length in range(len(content)):
        if length < end_of_table:
            with pytest.raises(everycall.ProfileError):
                profile_from_bytes(content[:length], "cut")
            continue
        data = profile_from_bytes(content[:length], "cut")
        assert classic.stats_dict(data) == table
        assert ("warning" in dict(model.facts(data))) == (length > end_of_table)


def test_a_changed_byte_never_goes_unnoticed(here):
    content = (here / shop()).read_bytes()
    chance = random.Random(1)
    for at in range(len(content)):
        changed = bytearray(content)
        changed[at] ^= 1 << chance.randrange(8)
        try:
            data = profile_from_bytes(bytes(changed), "changed")
        except everycall.ProfileError:
            continue
        assert "warning" in dict(model.facts(data)), at


def test_a_newer_section_leaves_the_table_with_a_warning(here):
    content = (here / shop()).read_bytes()
    (here / "new.prof").write_bytes(content.replace(b"everycall\n\x02", b"everycall\n\x09"))
    assert "need a newer version" in verb("report", "new.prof")[0]
    with pytest.warns(RuntimeWarning, match="newer version"):
        assert everycall.Stats("new.prof").stats == marshal.loads(content)

"""Proofs and checkpoints."""

import random
from base64 import b64decode
from hashlib import sha256
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from lamps import BY, JUN, MAR

import ecstore
from ecstore import Draft, InputError, StoreError
from ecstore.history.audit.merkle import Tree, root_from
from ecstore.history.audit.proofs import OPENING

# The test vectors of Certificate Transparency for RFC 6962: eight leaves, and the root of each prefix of them.
LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
ROOTS = [
    "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
    "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
    "fac54203e7cc696cf0dfcb42c92a1d9dbaf70ad9e621f4bd8d98662f00e3c125",
    "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
    "d37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7",
    "4e3bbb1f7b478dcfe71fb631631519a3bca12c9aefca1612bfce4c13a86264d4",
    "76e67dadbcdf1e10e1b74ddc608abd2f98dfb16fbce75277b5232a127f2087ef",
    "ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c",
    "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
]


def by_the_rfc(entries, index):
    """MTH and PATH, as section 2.1 defines them."""
    if len(entries) == 1:
        return sha256(b"\0" + entries[0]).digest(), []
    split = 1 << (len(entries) - 1).bit_length() - 1
    (left, low), (right, high) = (
        by_the_rfc(entries[:split], index),
        by_the_rfc(entries[split:], index - split),
    )
    return sha256(b"\1" + left + right).digest(), [*low, right] if index < split else [*high, left]


def test_the_tree_gives_the_published_roots():
    assert [Tree(map(bytes.fromhex, LEAVES[:size])).root.hex() for size in range(9)] == ROOTS


@pytest.mark.parametrize("size", range(1, 35))
def test_each_path_is_the_rfcs_and_leads_to_the_root_from_its_own_leaf_alone(size):
    tree = Tree(entries := [b"%d" % it for it in range(size)])
    for index in range(size):
        root, path = by_the_rfc(entries, index)
        assert (tree.root, tree.path(index)) == (root, path)
        assert [it for it in range(size + 1) if root_from(entries[index], it, size, path) == root] == [index]
        assert root_from(entries[index], index, size, [*path, root]) is None


@pytest.fixture
def signed(lamp, store, tmp_path):
    """A merge of two changes is released, and one of them is then moved."""
    lamp.branch("study")
    lamp.set(MAR, "LAMP SHADE 3", id="OURS", branch="study")
    lamp.set(MAR, "SECRET CORD 1", id="HIDDEN", branch="study")
    id = store.merge("study", propose=True, author="clerk").proposal
    store.approve(id, author="hasty")
    store.unapprove(id, author="hasty")
    store.comment(id, "SECRET needs this too", author="hasty")
    store.approve(id, author="quality")
    store.release(id, **BY)
    store.reschedule("OURS@main", JUN, author="planning")
    public = ecstore.create_key(key := tmp_path / "key", "example.com/plant")
    return store.prove("OURS@main", key), public, key


def shown(proof, public):
    it = ecstore.check_proof(proof, public)
    return it, [(one.lines, one.parts) for one in it.changes]


def test_a_proof_shows_one_change_as_it_stands_and_nothing_of_others(signed):
    proof, public, key = signed
    it, edits = shown(proof.replace("\n", "\r\n"), public)
    assert [(one.id, str(one.effective)) for one in it.changes] == [("OURS@main", JUN)]
    assert edits == [({("LAMP", "SHADE", ""): {"quantity": "3"}}, {})]
    assert [(one.author, one.action) for one in it.reviews if one.author != BY["author"]] == [
        ("quality", "approved"),
        ("planning", "rescheduled"),
    ]
    inside = b"".join(b64decode(line[6:]) for line in proof.split("\n") if line.startswith("extra "))
    assert b"SHADE" in inside and not any(word in inside for word in (b"SECRET", b"HIDDEN", b"hasty"))
    assert key.stat().st_mode & 0o077 == 0


def test_the_checkpoint_is_a_signed_note_over_the_events_hashes(signed, store):
    _, public, key = signed
    text, _, line = store.checkpoint(key).partition("\n\n")
    (name, id, encoded), (dash, signer, signature) = public.split("+", 2), line.split()
    assert (dash, signer) == ("—", name)
    assert (
        id
        == sha256(f"{name}\n".encode() + b64decode(encoded)).hexdigest()[:8]
        == b64decode(signature)[:4].hex()
    )
    Ed25519PublicKey.from_public_bytes(b64decode(encoded)[1:]).verify(
        b64decode(signature)[4:], f"{text}\n".encode()
    )
    hashes, (_, size, root) = [bytes.fromhex(it.hash) for it in store.events()], text.split("\n")
    assert (int(size), b64decode(root)) == (len(hashes), by_the_rfc(hashes, 0)[0])


def test_an_altered_byte_gets_a_refusal_or_changes_nothing_that_is_shown(signed):
    proof, public, _ = signed
    original, sound, chance, refused = proof.encode(), shown(proof, public), random.Random(1), 0
    for at, byte in enumerate(original):
        for instead in (bytes([byte ^ 1]), bytes([byte ^ chance.randint(2, 255)]), b"", bytes([byte] * 2)):
            try:
                assert shown(original[:at] + instead + original[at + 1 :], public) == sound
            except InputError:
                refused += 1
    assert refused > 3.9 * len(original)


def test_no_event_can_be_left_out_of_a_proof_or_brought_in_from_another(signed, store):
    proof, public, key = signed
    blocks = [OPENING + it for it in proof.split(OPENING)[1:]]
    foreign = OPENING + store.prove("HIDDEN@main", key).split(OPENING)[2]
    for at in range(len(blocks)):
        for instead in ("", foreign):
            with pytest.raises(InputError, match="refused"):
                ecstore.check_proof("".join([*blocks[:at], instead, *blocks[at + 1 :]]), public)


def test_a_checkpoint_shows_whether_the_log_has_only_grown(lamp, store, cli):
    public = cli("key create k").stdout.strip()
    store.backup("earlier.db")
    lamp.set(MAR, "LAMP SHADE 3")
    cli("checkpoint --signing-key k --output kept")
    lamp.set(JUN, "LAMP SHADE 4")
    check = f"verify --checkpoint kept --public-key {public}"
    assert "starts with the 2 events" in cli(check).stdout
    assert "cut short" in cli.refused(f"{check} --store earlier.db")
    with ecstore.open("earlier.db") as other:
        other.record(Draft(effective=MAR).set_line("LAMP", "SHADE", 30), **BY)
        with pytest.raises(StoreError, match="rewritten"):
            other.grown_from(Path("kept").read_bytes(), public)


def test_slips_lose_no_key_and_prove_nothing_unreleased(lamp, cli):
    cli("key create k")
    secret = Path("k").read_text()
    cli("propose --id ECO --set LAMP SHADE 3")
    assert "exists" in cli.refused("key create k")
    assert "another kind of file" in cli.refused("checkpoint --signing-key k --output k")
    assert "ECO is open" in cli.refused("prove ECO --signing-key k --output p")
    message = cli.refused("verify", "--proof", "k", "--public-key", secret.strip())
    assert Path("k").read_text() == secret and secret[-20:-1] not in message

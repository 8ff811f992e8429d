"""JWK sets as other tools write them."""

import json

import jwt
import pytest
from joserfc.jwk import ECKey, OKPKey

from gasgrid.exchange.signing import Untrusted, open_document, parse_trusted, public_keys, sign
from gasgrid_base.faults import InputError

KEY = OKPKey.generate_key("Ed25519")
OURS = public_keys(KEY)["keys"][0]
OTHERS = [
    OKPKey.generate_key("X25519").as_dict(private=False),
    ECKey.generate_key("P-256").as_dict(private=False),
    OKPKey.generate_key("Ed448").as_dict(private=False),
    OKPKey.generate_key("Ed25519").as_dict(private=False) | {"use": "enc"},
    {"kty": "AKP", "alg": "ML-DSA-44", "pub": "AAAA"},
    {"kty": "OKP", "crv": "Ed25519"},
]


@pytest.mark.parametrize("more", [{}, {"alg": "Ed25519"}, {"alg": "EdDSA", "use": "sig", "key_ops": ["verify"]}])
@pytest.mark.parametrize("name", ["EdDSA", "Ed25519"])
def test_a_key_is_found_behind_others_and_serves_under_both_names(more, name):
    signer = jwt.PyJWS()
    signer.register_algorithm("Ed25519", jwt.algorithms.OKPAlgorithm())
    document = signer.encode(b"{}", KEY.private_key, name).encode()
    assert open_document(document, parse_trusted(json.dumps({"keys": [*OTHERS, OURS | more]}))) == b"{}"


@pytest.mark.parametrize("more", [{"use": "enc"}, {"key_ops": ["deriveKey"]}, {"alg": "ES256"}, {"crv": "X25519"}])
def test_a_key_meant_for_something_else_proves_nothing_and_alone_does_not_turn_checking_off(more):
    with pytest.raises(Untrusted, match=f"{KEY.thumbprint()}, which is not in GASGRID_TRUSTED_KEYS"):
        open_document(sign(b"{}", KEY).encode(), parse_trusted(json.dumps({"keys": [OURS | more, *OTHERS]})))
    with pytest.raises(InputError, match="holds no key"):
        parse_trusted(json.dumps({"keys": [OURS | more]}))


def test_a_refusal_does_not_quote_what_a_stranger_wrote():
    forged = jwt.api_jws.encode(b"{}", OKPKey.generate_key("Ed25519").private_key, "EdDSA", {"kid": "Pipe 1-2"})
    with pytest.raises(Untrusted) as refused:
        open_document(forged.encode(), [KEY])
    assert "Pipe" not in str(refused.value)

"""A limit on the worst load that no plan can beat, with its cause."""

from geocake.certificate.bounds import Certificate, certify

__all__ = ["Certificate", "certify"]

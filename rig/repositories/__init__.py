"""Package repositories that publish new versions, and machines that run the real clients."""

from rig.repositories.apt import AptMachine, AptRepository
from rig.repositories.common import Machine, Package, Repository
from rig.repositories.pacman import PacmanRepository
from rig.repositories.rpm import RpmRepository, SignedRpmRepository

__all__ = ["AptMachine", "AptRepository", "Machine", "Package", "PacmanRepository", "Repository",
           "RpmRepository", "SignedRpmRepository"]

"""Generate the secrets that an overlay needs, as a folder for `kubectl apply -k`.

Each secret is a folder with a file for each key. What is there is kept, so to replace a secret,
edit or remove it and run this again.
"""

import argparse
import json
from functools import partial
from pathlib import Path

from enumreg.runtime import names
from enumreg.setup import secret_folders
from enumreg.setup.private_files import write_atomically
from enumreg.setup.secret_folders import CLIENT, Files, Recipes, new_password


def recipes(folder: Path, overlay: str) -> Recipes:
    """In the order of making. In production, cert-manager issues the certificates."""
    found = secret_folders.keys(folder)
    found["valkey"] = lambda: {"password": new_password()}
    found |= {f"{role}-database": partial(login, role) for role in names.SCHEMAS.values()}
    if overlay == "laptop":
        found["postgres-database"] = partial(login, "postgres")
        found |= secret_folders.identities(folder, "localhost")
    return found


def login(role: str) -> Files:
    return {"username": role.encode(), "password": new_password()}


def generator(secret: Path) -> dict[str, object]:
    # BIND's key files have plus signs in their names, which a secret's keys may not.
    held = sorted(file.name for file in secret.glob("[!.]*"))
    files = [f"{name.replace('+', '_')}={secret.name}/{name}" for name in held]
    entry: dict[str, object] = {"name": secret.name, "files": files}
    if secret.name.endswith("-database"):
        # What CloudNativePG asks of a role's password, to set it and to follow its changes.
        entry["type"] = "kubernetes.io/basic-auth"
        entry["options"] = {"labels": {"cnpg.io/reload": "true"}}
    return entry


def make(folder: Path, overlay: str) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    secret_folders.make_missing(folder, recipes(folder, overlay))
    made = [each for each in sorted(folder.glob("[!.]*")) if each.is_dir() and each.name != CLIENT]
    kustomization = {
        "namespace": "enumreg",
        # A name that stays lets running pods see a new content.
        "generatorOptions": {"disableNameSuffixHash": True},
        "secretGenerator": [generator(secret) for secret in made],
    }
    write_atomically(folder / "kustomization.yaml", json.dumps(kustomization, indent=2).encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overlay", choices=["laptop", "production"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    try:
        make(arguments.folder, arguments.overlay)
    except (OSError, ValueError) as error:
        raise SystemExit(f"cannot make the secrets in {arguments.folder}: {error}") from None

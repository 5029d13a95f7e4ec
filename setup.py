"""Build the package from the configuration in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

root = Path(__file__).parent
parser = ConfigParser()
parser.read(root / "settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]

setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=(root / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    keywords=settings["keywords"].split(),
    license=settings["license"],
    python_requires=">=" + settings["min_python"],
    packages=find_packages(include=["epifda", "epifda.*"]),
    package_data={"epifda": ["py.typed", "_report/static/*", "_report/templates/*"]},
    install_requires=settings["requirements"].split(),
    extras_require={
        "dask": settings["dask_requirements"].split(),
        "dev": settings["dev_requirements"].split()
        + settings["dask_requirements"].split(),
    },
    entry_points={"console_scripts": settings["console_scripts"].split()},
)

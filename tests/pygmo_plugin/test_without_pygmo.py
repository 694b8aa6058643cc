import subprocess
import sys

SCRIPT = """
import sys
sys.modules["pygmo"] = None
import deed_pymoo, deed_study.cli
print(deed_pymoo.StaticEED().n_var)
import deed_pygmo
"""


def test_the_rest_works_and_the_plugin_says_how_to_get_pygmo():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout == "10\n"
    assert "conda install -c conda-forge pygmo" in done.stderr

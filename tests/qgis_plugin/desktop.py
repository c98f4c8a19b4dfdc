"""Start the real QGIS in a clean profile, and call the functions of inside.py in it."""

import json
import os
import select
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

# No news, no version check, and whatever else QGIS might fetch goes to a closed port of ours.
SETTINGS = """\
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[locale]
overrideFlag=true
userLocale=en_US
globalLocale=en_US
showGroupSeparator=true
[qgis]
checkVersion=false
[Processing]
Configuration\\GEOCAKE_PLANS={plans}
[proxy]
proxyEnabled=true
proxyType=HttpProxy
proxyHost=127.0.0.1
proxyPort={port}
[PythonPlugins]
processing=true
"""


def program(name):
    """Find a program. Debian's wrapper scripts add flags that `qgis_process` refuses."""
    return shutil.which(f"{name}.bin") or shutil.which(name)


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def start_desktop(home):
    """Run QGIS on a virtual screen of its own."""
    desktop = Desktop(home)
    with ExitStack() as stack:
        keep = stack.enter_context
        closed, log = keep(socket.socket()), keep((home / "log").open("w"))
        closed.bind(("127.0.0.1", 0))
        (desktop.profile / "QGIS").mkdir(parents=True)
        (home / "tmp").mkdir()
        for version in (3, 4):
            text = SETTINGS.format(port=closed.getsockname()[1], plans=home / "plans")
            (desktop.profile / "QGIS" / f"QGIS{version}.ini").write_text(text)

        xvfb = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1600x1000x24"]
        screen = keep(running(xvfb, stdout=subprocess.PIPE, stderr=log, text=True))
        desktop.screen = {
            "DISPLAY": f":{screen.stdout.readline().strip()}",
            "QT_QPA_PLATFORM": "xcb",
            "TEST_PANEL": str(Path(__file__).with_name("inside_panel.py")),
        }
        desktop.log = log
        keep(desktop.life)
        desktop.start()
        yield desktop


class Panel:
    """Calls the functions of inside_panel.py."""

    def __init__(self, desktop):
        self.desktop = desktop

    def __getattr__(self, function):
        return getattr(self.desktop, f"panel.{function}")


class Desktop:
    def __init__(self, home):
        self.home = home
        self.profile = home / "profiles" / "default"
        self.screen = self.log = self.process = self.line = None
        self.life = ExitStack()
        self.panel = Panel(self)
        # As for a user who has never installed geocake: it is not on PATH.
        self.environment = {
            **{key: value for key, value in os.environ.items() if not key.startswith("PYTHON")},
            "PATH": os.pathsep.join([str(Path(program("qgis")).parent), os.defpath]),
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "LC_ALL": "C.UTF-8",
            "TMPDIR": str(home / "tmp"),  # QGIS takes any layer under it for a temporary one.
        }

    def start(self):
        """Start QGIS in this profile, ending any that runs."""
        self.life.close()
        keep = self.life.enter_context
        server = keep(socket.create_server(("127.0.0.1", 0)))
        environment = self.environment | self.screen | {"TEST_PORT": str(server.getsockname()[1])}
        script = Path(__file__).with_name("inside.py")
        command = [program("qgis"), "--nologo", "--noversioncheck", "--code", script]
        output = {"stdout": self.log, "stderr": self.log}
        qgis = self.process = keep(running(command, env=environment, cwd=self.home, **output))
        started = any(
            select.select([server], [], [], 1)[0] for _ in range(180) if qgis.poll() is None
        )
        assert started, f"QGIS did not start:\n{(self.home / 'log').read_text()}"
        connection = keep(server.accept()[0])
        connection.settimeout(240)
        self.line = keep(connection.makefile("rw"))

    def quit_and_start(self):
        """Quit as a user does, saying Save for the layer that is being edited."""
        self.leave()
        self.process.wait(120)
        self.start()

    def crash_and_start(self):
        self.process.kill()
        self.process.wait()
        self.start()

    def __getattr__(self, function):
        def call(*arguments, **options):
            print(
                json.dumps([function, arguments, options], default=str), file=self.line, flush=True
            )
            reply = self.line.readline()
            assert reply, f"QGIS ended:\n{(self.home / 'log').read_text()}"
            failure, result = json.loads(reply)
            assert failure is None, failure
            return result

        return call

    def run_qgis_process(self, *arguments):
        command = [program("qgis_process"), *map(str, arguments)]
        return subprocess.run(
            command,
            env=self.environment,
            cwd=self.home,
            capture_output=True,
            text=True,
            check=False,
        )

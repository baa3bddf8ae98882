"""Publish a recording and its markers as LSL streams, in place of an amplifier.

  bcibench play session2.edf name=demo
  bcibench play dataset=motor name=demo speed=4

  name=bcibench   of the signal. The markers are NAME-markers, and several heads NAME-1, NAME-2...
  speed=1         times faster than it was recorded

It plays while someone listens, and waits otherwise. Several files are several heads, and settings of
dataset=files say how to read them. Of a data set, the first subject's recordings are played in turn.
"""

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError


def main(arguments: list[str]) -> int:
    parser = Parser("play", __doc__, "FILE... | dataset=NAME [KEY=VALUE ...]")
    parser.add_argument("words", nargs="*", metavar="WORD", help="files, then any KEY=VALUE settings")
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder with configs of your own")
    options = parser.parse_intermixed_args(arguments)
    about_data = [
        word for word in options.words if word.lstrip("+").startswith(("dataset", "seed=")) and "=" in word
    ]
    others = [word for word in options.words if word not in about_data]
    files, settings = split_settings(others, name="bcibench", speed="1")
    try:
        speed = float(settings["speed"])
    except ValueError:
        raise BcibenchError(f"speed is '{settings['speed']}', but must be a number.") from None
    from bcibench.interface.live_functions import play

    try:
        seconds = play(*files, *about_data, name=settings["name"], speed=speed, config_dir=options.config_dir)
    except KeyboardInterrupt:
        return 130
    print(f"Played {seconds:.1f} s.")
    return 0

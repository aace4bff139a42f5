from pathlib import Path

from longlife.gateway.replay.data_directory import replay_directory
from longlife.gateway.replay.options import Options
from longlife.gateway.replay.summary import Summary


def replay(path: Path, options: Options) -> Summary:
    return replay_directory(path, options)

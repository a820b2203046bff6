"""The frozen bundle's main script: the command, or one of the processes that work for it or for IPAMIR."""

import sys

from library_path import restore_library_path

from rbmsat._cli import main
from rbmsat._launch import DEVICE_CHECK_FLAG, HIGHS_FLAG, IPAMIR_FLAG, WORKER_FLAG

restore_library_path()
if sys.argv[1:2] == [WORKER_FLAG]:
    from rbmsat._worker import entry

    entry.main(*map(int, sys.argv[2:]))
if sys.argv[1:2] == [HIGHS_FLAG]:
    from rbmsat._provers.highs import entry

    entry.main(*map(int, sys.argv[2:]))
if sys.argv[1:2] == [IPAMIR_FLAG]:
    from rbmsat import _ipamir

    _ipamir.main()
if sys.argv[1:2] == [DEVICE_CHECK_FLAG]:
    from rbmsat._device_check import entry

    entry.main(sys.argv[2])
main()

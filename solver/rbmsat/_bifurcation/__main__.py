"""Takes a model from its parent, and sends back states, or the text of a failure."""

import os
import sys

from rbmsat._children import join_parent
from rbmsat._messages import Failed

connection = join_parent(int(sys.argv[1]))
try:
    from rbmsat._bifurcation.dynamics import search
    from rbmsat._rbm.samplers import devices

    found, cause = devices.find()
    model = connection.recv()
    if cause:
        connection.send(cause)
    elif devices.is_accelerator(found[0]):
        for state in search(*model):
            connection.send(state)
except Exception as error:  # plug-ins raise many kinds
    connection.send(Failed.of(error).cause)
os._exit(0)

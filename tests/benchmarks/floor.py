"""The floor's subscriber: paho, taking every raw message and doing nothing but acknowledge it."""

from urllib.parse import urlsplit

import paho.mqtt.client as paho

from gaitbus_services.runtime import topics
from gaitbus_services.runtime.mqtt import RECEIVE_MAXIMUM, Login
from gaitbus_services.runtime.settings import Settings

if __name__ == "__main__":
    login = Login.of_service(Settings.load(), "preprocess")
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "gaitbus:floor", protocol=paho.MQTTv5)
    client.username_pw_set(login.username, login.password)
    client.on_connect = lambda *_: client.subscribe(topics.SAMPLE_SUBSCRIPTIONS[0], qos=1)
    client.on_subscribe = lambda *_: print("subscribed", flush=True)
    properties = paho.Properties(paho.PacketTypes.CONNECT)
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    client.connect(urlsplit(login.url).hostname, urlsplit(login.url).port, properties=properties)
    client.loop_forever()

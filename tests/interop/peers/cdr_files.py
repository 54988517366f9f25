"""Reads and writes binary CDR files with Google's protobuf library. cdr_file_pb2 is protoc's build of the manual's format.

read FILE                      prints each CDR as JSON, using nothing but what the file says of its types
write FILE DESCRIPTORS JSON    writes one CDR from JSON, as another implementation might
compare FILE DESCRIPTORS       prints the name of each descriptor in FILE, and fails unless it equals protoc's
"""
import json
import sys

from cdr_file_pb2 import CdrFile
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory


def load(message_type, path):
    with open(path, "rb") as file:
        return message_type.FromString(file.read())


def read(path):
    pool = descriptor_pool.DescriptorPool()
    factory = message_factory.MessageFactory(pool)
    files, types, extensions, time = {}, {}, {}, None
    records = load(CdrFile, path).record
    assert records[0].HasField("header") and records[-1].HasField("footer")
    for record in records:
        assert record.IsInitialized()
        if record.HasField("timestamp"):
            time = [record.timestamp.milliseconds_since_epoch, record.timestamp.zoneoffset_minutes]
        if record.HasField("fileDescriptor"):
            described = record.fileDescriptor
            file = files[described.fid] = pool.AddSerializedFile(described.encoded_descriptor)
            assert [each.name for each in file.dependencies] == [files[fid].name for fid in described.dependency]
        if record.HasField("messageDescriptor"):
            named = record.messageDescriptor
            types[named.mid] = pool.FindMessageTypeByName(named.message_name)
            assert types[named.mid].file.name == files[named.fid].name
        if record.HasField("extensionDescriptor"):
            named = record.extensionDescriptor
            extension = extensions[named.eid] = pool.FindExtensionByName(named.name)
            assert extension.file.name == files[named.fid].name
            factory.GetMessages([extension.file.name])
        if record.HasField("stringCdr"):
            print(json.dumps({"time": time, "text": record.stringCdr.cdr}))
        if record.HasField("binaryCdr"):
            message = factory.GetPrototype(types[record.binaryCdr.mid]).FromString(record.binaryCdr.cdr)
            assert message.IsInitialized()
            value = json_format.MessageToDict(message, preserving_proto_field_name=True)
            used = [extensions[eid].full_name for eid in record.binaryCdr.eid]
            print(json.dumps({"time": time, "value": value, "extensions": used}))


def write(path, descriptors, value):
    pool = descriptor_pool.DescriptorPool()
    out = CdrFile()
    out.record.add().header.ra_name = "Python"
    fids = {}
    for proto in load(descriptor_pb2.FileDescriptorSet, descriptors).file:
        encoded = proto.SerializeToString()
        pool.AddSerializedFile(encoded)
        fids[proto.name] = len(fids)
        dependency = [fids[name] for name in proto.dependency]
        out.record.add(fileDescriptor=dict(fid=fids[proto.name], encoded_descriptor=encoded, dependency=dependency))
    call = message_factory.MessageFactory(pool).GetMessages(list(fids))["billing.Call"]()
    fields = json.loads(value)
    # The library's JSON parser cannot set a repeated extension.
    call.Extensions[pool.FindExtensionByName("roaming.cells")].extend(map(int, fields.pop("[roaming.cells]")))
    json_format.ParseDict(fields, call, descriptor_pool=pool)
    # Ids from 0, and names without their packages.
    out.record.add(messageDescriptor=dict(mid=0, fid=fids["call.proto"], message_name="Call"))
    for eid, name in enumerate(["network", "roaming.cells", "visit"]):
        out.record.add(extensionDescriptor=dict(eid=eid, fid=fids["roaming.proto"], name=name))
    out.record.add(
        binaryCdr=dict(mid=0, cdr=call.SerializeToString(), eid=[0, 1, 2]),
        timestamp=dict(milliseconds_since_epoch=86400001, zoneoffset_minutes=780),
    )
    out.record.add(stringCdr=dict(cdr="plain"))
    out.record.add().footer.SetInParent()
    with open(path, "wb") as file:
        file.write(out.SerializeToString())


def sort_types(messages):
    """The order of nested types means nothing, and protoc keeps that of the text."""
    for message in messages:
        message.nested_type.sort(key=lambda nested: nested.name)
        sort_types(message.nested_type)


def compare(path, descriptors):
    theirs = {file.name: file for file in load(descriptor_pb2.FileDescriptorSet, descriptors).file}
    for record in load(CdrFile, path).record:
        if not record.HasField("fileDescriptor"):
            continue
        ours = descriptor_pb2.FileDescriptorProto.FromString(record.fileDescriptor.encoded_descriptor)
        expected = theirs[ours.name]
        # A file's options are for code generators.
        expected.ClearField("options")
        sort_types([*ours.message_type, *expected.message_type])
        assert ours == expected, f"ours:\n{ours}\nprotoc's:\n{expected}"
        print(ours.name)


{"read": read, "write": write, "compare": compare}[sys.argv[1]](*sys.argv[2:])

// The other side of the bridge: Fast DDS, which is ROS 2's default, with messages as plain bytes.
// Lines in:  "writer TOPIC TYPE QOS", "reader TOPIC TYPE QOS", or "write TOPIC HEX".
// Lines out: "TOPIC HEX" for a message, and "TOPIC matched". QOS is sensor, reliable or latched.
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iostream>
#include <map>
#include <mutex>

namespace fast = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

struct Bytes : fast::TopicDataType {
    explicit Bytes(const std::string &name)
    {
        setName(name.c_str());
        m_typeSize = 1024;
        m_isGetKeyDefined = false;
        auto_fill_type_object(false);
        auto_fill_type_information(false);
    }
    bool serialize(void *data, rtps::SerializedPayload_t *payload) override
    {
        const auto &bytes = *static_cast<std::string *>(data);
        payload->length = bytes.copy(reinterpret_cast<char *>(payload->data), payload->max_size);
        return true;
    }
    bool deserialize(rtps::SerializedPayload_t *payload, void *data) override
    {
        static_cast<std::string *>(data)->assign(payload->data, payload->data + payload->length);
        return true;
    }
    std::function<uint32_t()> getSerializedSizeProvider(void *data) override
    {
        return [data] { return static_cast<std::string *>(data)->size(); };
    }
    void *createData() override
    {
        return new std::string;
    }
    void deleteData(void *data) override
    {
        delete static_cast<std::string *>(data);
    }
    bool getKey(void * /*data*/, rtps::InstanceHandle_t * /*key*/, bool /*md5*/) override
    {
        return false;
    }
};

static void say(const std::string &topic, const std::string &words)
{
    static std::mutex lock;
    const std::lock_guard<std::mutex> guard(lock);
    std::cout << topic << ' ' << words << std::endl;
}

struct Listener : fast::DomainParticipantListener {
    void on_data_available(fast::DataReader *reader) override
    {
        std::string bytes;
        fast::SampleInfo info;
        while (reader->take_next_sample(&bytes, &info) == ReturnCode_t::RETCODE_OK) {
            std::string hex;
            for (const unsigned char byte : bytes)
                hex += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
            if (info.valid_data)
                say(reader->get_topicdescription()->get_name(), hex);
        }
    }
    void on_publication_matched(fast::DataWriter *writer,
                                const fast::PublicationMatchedStatus & /*status*/) override
    {
        say(writer->get_topic()->get_name(), "matched");
    }
};

template <class Qos> static Qos qos_named(const std::string &name)
{
    Qos qos;
    qos.reliability().kind =
        name == "sensor" ? fast::BEST_EFFORT_RELIABILITY_QOS : fast::RELIABLE_RELIABILITY_QOS;
    qos.durability().kind =
        name == "latched" ? fast::TRANSIENT_LOCAL_DURABILITY_QOS : fast::VOLATILE_DURABILITY_QOS;
    qos.history().depth = 100;
    qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
    qos.data_sharing().off();
    return qos;
}

int main()
{
    static Listener listener;
    fast::DomainParticipantQos settings;
    settings.transport().use_builtin_transports = false; // shared memory would leave the namespace
    settings.transport().user_transports.push_back(
        std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>());
    fast::StatusMask heard = fast::StatusMask::data_available();
    heard << fast::StatusMask::publication_matched();
    auto *participant = fast::DomainParticipantFactory::get_instance()->create_participant(
        0, settings, &listener, heard);
    auto *publisher = participant->create_publisher(fast::PUBLISHER_QOS_DEFAULT);
    auto *subscriber = participant->create_subscriber(fast::SUBSCRIBER_QOS_DEFAULT);
    std::map<std::string, fast::Topic *> topics;
    std::map<std::string, fast::DataWriter *> writers;
    for (std::string verb, topic, word, qos; std::cin >> verb >> topic >> word;) {
        if (verb == "write") {
            std::string bytes;
            for (size_t i = 0; i < word.size(); i += 2)
                bytes += static_cast<char>(std::stoi(word.substr(i, 2), nullptr, 16));
            writers.at(topic)->write(&bytes);
            continue;
        }
        std::cin >> qos;
        if (!participant->find_type(word))
            fast::TypeSupport(new Bytes(word)).register_type(participant);
        if (!topics[topic])
            topics[topic] = participant->create_topic(topic, word, fast::TOPIC_QOS_DEFAULT);
        if (verb == "writer")
            writers[topic] =
                publisher->create_datawriter(topics[topic], qos_named<fast::DataWriterQos>(qos));
        else
            subscriber->create_datareader(topics[topic], qos_named<fast::DataReaderQos>(qos));
    }
    participant->delete_contained_entities();
    fast::DomainParticipantFactory::get_instance()->delete_participant(participant);
}

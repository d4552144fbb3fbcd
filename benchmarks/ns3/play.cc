// Plays one association in ns-3 3.37, and prints what each station carried, in Mbit/s of UDP payload.
// simulator.py writes the standard input, which `Read` below describes.

#include <ns3/boolean.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/interference-helper.h>
#include <ns3/multi-model-spectrum-channel.h>
#include <ns3/node.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/random-variable-stream.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/spectrum-wifi-helper.h>
#include <ns3/spectrum-wifi-phy.h>
#include <ns3/ssid.h>
#include <ns3/sta-wifi-mac.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>
#include <ns3/wifi-net-device.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <iostream>
#include <map>
#include <vector>

using namespace ns3;

namespace
{

constexpr uint32_t PACKET_BYTES = 1500;
constexpr double PAYLOAD_BITS = 8 * 1472;
constexpr uint16_t IPV4 = 0x0800;
constexpr double POWER_DBM = 16;
constexpr double LONGEST_JOIN_S = 5;

struct Radio
{
    size_t ap;           // An AP's is its own number.
    std::string channel; // As the attribute ChannelSettings spells it.
    double detectsDbm;   // It does not notice a weaker preamble.
    double downMbps, upMbps;
    Ptr<WifiNetDevice> device;
    double carriedMbps = 0;
};

struct Scene
{
    int generation, streams, seed;
    bool spectrum;
    double warmUpS, windowS;
    std::vector<Radio> radios;
    std::vector<std::vector<double>> levelDbm; // By sender, then receiver.
} scene;

std::map<Address, size_t> numbers;
double windowStartS = 1e9;

void Read()
{
    size_t size;
    std::cin >> scene.generation >> scene.streams >> scene.spectrum >> scene.seed >>
        scene.warmUpS >> scene.windowS >> size;
    scene.radios.resize(size);
    for (auto& radio : scene.radios)
        std::cin >> radio.ap >> radio.channel >> radio.detectsDbm >> radio.downMbps >> radio.upMbps;
    scene.levelDbm.assign(size, std::vector<double>(size));
    for (auto& row : scene.levelDbm)
        for (auto& level : row)
            std::cin >> level;
    NS_ABORT_MSG_IF(!std::cin, "the input is cut short");
}

// Packets come in bursts, so in a short window it matters whether one falls just inside an end.
// Weights that fall to 0 at both ends remove that noise.
bool Receive(Ptr<NetDevice> device, Ptr<const Packet>, uint16_t, const Address& sender)
{
    double x = (Simulator::Now().GetSeconds() - windowStartS) / scene.windowS;
    size_t station = std::max(numbers.at(device->GetAddress()), numbers.at(sender));
    if (0 < x && x < 1)
        scene.radios[station].carriedMbps += 6 * x * (1 - x) * PAYLOAD_BITS / 1e6 / scene.windowS;
    return true;
}

void Send(Ptr<NetDevice> from, Ptr<NetDevice> to)
{
    from->Send(Create<Packet>(PACKET_BYTES), to->GetAddress(), IPV4);
}

// Without the jitter, the same flows would always find a full queue.
void Flow(Ptr<NetDevice> from, Ptr<NetDevice> to, double gapS, Ptr<UniformRandomVariable> jitter)
{
    Simulator::Schedule(Seconds(gapS * jitter->GetValue()), &Send, from, to);
    Simulator::Schedule(Seconds(gapS), &Flow, from, to, gapS, jitter);
}

void RunFor(double seconds)
{
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
}

void Build()
{
    auto loss = CreateObject<MatrixPropagationLossModel>();
    auto delay = CreateObject<ConstantSpeedPropagationDelayModel>();
    YansWifiPhyHelper yans;
    SpectrumWifiPhyHelper spectrum;
    if (scene.spectrum)
    {
        auto channel = CreateObject<MultiModelSpectrumChannel>();
        channel->AddPropagationLossModel(loss);
        channel->SetPropagationDelayModel(delay);
        spectrum.SetChannel(channel);
    }
    else
    {
        auto channel = CreateObject<YansWifiChannel>();
        channel->SetPropagationLossModel(loss);
        channel->SetPropagationDelayModel(delay);
        yans.SetChannel(channel);
    }
    WifiPhyHelper& phy = scene.spectrum ? static_cast<WifiPhyHelper&>(spectrum) : yans;
    for (auto name : {"TxPowerStart", "TxPowerEnd"})
        phy.Set(name, DoubleValue(POWER_DBM));
    for (auto name : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"})
        phy.Set(name, UintegerValue(scene.streams));

    // Each generation's longest aggregate, and the guard interval of 0.8 µs that all of them have.
    const std::map<int, std::pair<WifiStandard, uint32_t>> standards = {{4, {WIFI_STANDARD_80211n, 65535}},
                                                                        {5, {WIFI_STANDARD_80211ac, 1048575}},
                                                                        {6, {WIFI_STANDARD_80211ax, 6500631}}};
    auto [standard, aggregateBytes] = standards.at(scene.generation);
    Config::SetDefault("ns3::WifiMac::BE_MaxAmpduSize", UintegerValue(aggregateBytes));
    Config::SetDefault("ns3::HeConfiguration::MpduBufferSize", UintegerValue(256));
    Config::SetDefault("ns3::HeConfiguration::GuardInterval", TimeValue(NanoSeconds(800)));
    // A station stays where it was put, however many beacons it misses.
    Config::SetDefault("ns3::StaWifiMac::MaxMissedBeacons", UintegerValue(1000));
    WifiHelper wifi;
    wifi.SetStandard(standard);
    wifi.SetRemoteStationManager("ns3::IdealWifiManager");

    std::vector<Ptr<MobilityModel>> places;
    for (size_t k = 0; k < scene.radios.size(); k++)
    {
        Radio& radio = scene.radios[k];
        auto node = CreateObject<Node>();
        places.push_back(CreateObject<ConstantPositionMobilityModel>());
        node->AggregateObject(places.back());
        // An SSID for each AP fixes the association.
        WifiMacHelper mac;
        mac.SetType(radio.ap == k ? "ns3::ApWifiMac" : "ns3::StaWifiMac",
                    "Ssid",
                    SsidValue(Ssid(std::to_string(radio.ap))));
        phy.Set("ChannelSettings", StringValue(radio.channel));
        phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel",
                                      "MinimumRssi",
                                      DoubleValue(radio.detectsDbm));
        radio.device = DynamicCast<WifiNetDevice>(wifi.Install(phy, mac, node).Get(0));
        radio.device->SetReceiveCallback(MakeCallback(&Receive));
        numbers[radio.device->GetAddress()] = k;
    }
    for (size_t from = 0; from < places.size(); from++)
        for (size_t to = 0; to < places.size(); to++)
            loss->SetLoss(places[from], places[to], POWER_DBM - scene.levelDbm[from][to], false);
}

// The spectrum PHY follows the interference in every OFDMA resource unit, which takes most of its time.
// Nothing here uses OFDMA, so the results are the same without. This needs -fno-access-control.
void ForgetResourceUnits(Ptr<SpectrumWifiPhy> phy)
{
    auto& units = phy->m_ruBands[phy->GetChannelWidth()];
    for (auto& unit : units)
        phy->m_interference->m_niChangesPerBand.erase(unit.first);
    units.clear();
}

bool AllJoined()
{
    for (auto& radio : scene.radios)
        if (auto mac = DynamicCast<StaWifiMac>(radio.device->GetMac()); mac && !mac->IsAssociated())
            return false;
    return true;
}

} // namespace

int main()
{
    Read();
    RngSeedManager::SetRun(scene.seed);
    Build();
    RunFor(0);
    if (scene.spectrum)
        for (auto& radio : scene.radios)
            ForgetResourceUnits(DynamicCast<SpectrumWifiPhy>(radio.device->GetPhy()));
    while (!AllJoined() && Simulator::Now().GetSeconds() < LONGEST_JOIN_S)
        RunFor(0.05);
    RunFor(0.05);

    auto eachFlow = [](auto act) {
        for (auto& radio : scene.radios)
        {
            auto ap = scene.radios[radio.ap].device;
            if (radio.downMbps > 0)
                act(ap, radio.device, radio.downMbps);
            if (radio.upMbps > 0)
                act(radio.device, ap, radio.upMbps);
        }
    };
    // Block acknowledgements are agreed on a quiet channel, as they would have been long before.
    eachFlow([](auto from, auto to, double) {
        Send(from, to);
        Send(from, to);
        RunFor(0.01);
    });
    auto jitter = CreateObject<UniformRandomVariable>();
    eachFlow([&](auto from, auto to, double mbps) { Flow(from, to, PAYLOAD_BITS / 1e6 / mbps, jitter); });
    windowStartS = Simulator::Now().GetSeconds() + scene.warmUpS;
    RunFor(scene.warmUpS + scene.windowS);

    for (size_t k = 0; k < scene.radios.size(); k++)
        if (scene.radios[k].ap != k)
            std::cout << scene.radios[k].carriedMbps << "\n";
    // Taking the simulation apart is slow, and serves nothing.
    std::cout.flush();
    std::_Exit(0);
}

// Writes the files in this folder. They are from ROOT 6.40: root -b -q make_samples.C+
// test_root_columns.py has the value of each column at each entry.

#include <Math/Vector3D.h>
#include <ROOT/RNTupleModel.hxx>
#include <ROOT/RNTupleWriter.hxx>
#include <ROOT/TIOFeatures.hxx>
#include <TClonesArray.h>
#include <TFile.h>
#include <TLorentzVector.h>
#include <TNamed.h>
#include <TTree.h>

#include <array>
#include <bitset>
#include <cstdio>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

struct Cell {
    int id = 0;
};

struct Hit : Cell {
    float position[2] = {};
    std::string plane;
    std::vector<short> samples;
};

struct Track {
    int count = 0;
    double *residuals = nullptr; //[count]
    Double32_t single = 0;
    Double32_t angle = 0;    //[-pi,pi,12]
    Double32_t fine = 0;     //[0,10]
    Double32_t rough = 0;    //[0,0,8]
    Float16_t half[2] = {};
    TString label;
    std::vector<Hit> hits;
    std::map<std::string, int> flags;
};

struct Linked {
    int number = 0;
    TNamed *other = nullptr;
};

#ifdef __ROOTCLING__
#pragma link C++ class Cell+;
#pragma link C++ class Hit+;
#pragma link C++ class Track+;
#pragma link C++ class Linked+;
#pragma link C++ class std::vector<Hit>+;
#pragma link C++ class std::vector<std::vector<Hit>>+;
#endif

const int ENTRIES = 12;

std::vector<Hit> hitsOf(int entry)
{
    std::vector<Hit> hits(entry % 3);
    for (int index = 0; index < entry % 3; index++) {
        hits[index].id = 10 * entry + index;
        hits[index].position[0] = entry;
        hits[index].position[1] = -0.5 * index;
        hits[index].plane = std::string(index, 'p');
        hits[index].samples.assign(index + 1, -entry);
    }
    return hits;
}

void fill(Track &track, int entry)
{
    static double residuals[] = {0.5, 1.5, 2.5};
    track.count = entry % 4;
    track.residuals = residuals;
    track.single = track.fine = entry / 3.0;
    track.angle = entry / 2.0 - 3;
    track.rough = track.half[0] = -entry / 7.0;
    track.half[1] = entry;
    track.label = TString::Format("track %d", entry);
    track.hits = hitsOf(entry);
    track.flags = {{"entry", entry}, {"one", 1}};
}

// The last baskets stay in the tree's record.
void writeObjects(TFile &file)
{
    TTree tree("objects", "");
    Track track;
    Linked linked;
    ROOT::Math::XYZVector position, momentum;
    TClonesArray jets("TLorentzVector");
    std::vector<Hit> hits;
    std::vector<std::vector<Hit>> layers;
    std::vector<std::vector<float>> nested;
    std::vector<std::string> words;
    tree.Branch("split", &track);
    tree.Branch("whole", &track, 32000, 0);
    tree.Branch("linked", &linked);
    tree.Branch("position", &position);
    tree.Branch("momentum", &momentum);
    tree.Branch("jets", &jets);
    tree.Branch("hits", &hits);
    tree.Branch("layers", &layers);
    tree.Branch("nested", &nested);
    tree.Branch("words", &words);
    for (int entry = 0; entry < ENTRIES; entry++) {
        fill(track, entry);
        linked.number = entry;
        position.SetXYZ(entry, 2, 3);
        momentum.SetXYZ(10 * entry, 20, 30);
        jets.Clear();
        for (int index = 0; index < entry % 2; index++)
            new (jets[index]) TLorentzVector(1, 2, 3, entry);
        hits = hitsOf(entry);
        layers = {hits, {}};
        nested.assign(entry % 3, std::vector<float>(entry % 2, entry));
        words = {std::string(entry == 5 ? 300 : entry, 'w'), "µ"};
        tree.Fill();
        if (entry == 6)
            tree.FlushBaskets();
    }
    file.WriteTObject(&tree);

    // What ROOT itself makes of the packed numbers.
    FILE *packed = fopen("packed.tsv", "w");
    fprintf(packed, "single\tangle\tfine\trough\thalf\n");
    Track *read = new Track;
    tree.ResetBranchAddresses();
    tree.SetBranchAddress("whole", &read);
    for (int entry = 0; entry < ENTRIES; entry++) {
        tree.GetBranch("whole")->GetEntry(entry);
        fprintf(packed, "%.17g\t%.17g\t%.17g\t%.17g\t%.17g\n", read->single, read->angle, read->fine,
                read->rough, read->half[0]);
    }
    fclose(packed);
}

// Its baskets give the sizes of their entries, or nothing, for their starts.
void writeLeaves(int repeats)
{
    TTree tree("leaves", "");
    ROOT::TIOFeatures features;
    features.Set(ROOT::Experimental::EIOFeatures::kGenerateOffsetMap);
    tree.SetIOFeatures(features);
    struct { int size; float values[3]; } list;
    int count, run = -1;
    double time;
    float pairs[3][2];
    char text[8];
    std::vector<int> numbers;
    tree.Branch("list", &list, "size/I:values[size]/F");
    tree.Branch("count", &count, "count/I");
    tree.Branch("pairs", pairs, "pairs[count][2]/F");
    tree.Branch("text", text, "text/C");
    tree.Branch("numbers", &numbers);
    tree.Branch("time", &time, "time/D");
    tree.Branch("run", &run, "run/I");
    for (int filled = 0; filled < repeats * ENTRIES; filled++) {
        int entry = filled % ENTRIES;
        list.size = count = entry % 4;
        for (int index = 0; index < 3; index++) {
            list.values[index] = pairs[index][0] = entry;
            pairs[index][1] = index;
        }
        snprintf(text, sizeof text, "%.*s", entry % 3, "abc");
        numbers.assign(entry % 3, entry);
        time = entry / 4.0;
        tree.Fill();
    }
    if (repeats == 1) {
        TBranch *late = tree.Branch("late", &count, "late/I");
        for (count = 0; count < 5; count++)
            late->Fill();
    }
    tree.Write();
}

void writeNTuple(const char *file, int compression, bool hasChecksums)
{
    auto model = ROOT::RNTupleModel::Create();
    auto number = model->MakeField<std::int64_t>("number");
    auto flag = model->MakeField<bool>("flag");
    auto word = model->MakeField<std::string>("word");
    auto hits = model->MakeField<std::vector<Hit>>("hits");
    auto nested = model->MakeField<std::vector<std::vector<float>>>("nested");
    auto maybe = model->MakeField<std::optional<std::array<double, 2>>>("maybe");
    auto either = model->MakeField<std::variant<int, std::string>>("either");
    auto bits = model->MakeField<std::bitset<3>>("bits");
    model->AddField(std::make_unique<ROOT::RStreamerField>("streamed", "TNamed"));
    ROOT::RNTupleWriteOptions options;
    options.SetCompression(compression);
    options.SetEnablePageChecksums(hasChecksums);
    options.SetInitialUnzippedPageSize(24);
    options.SetMaxUnzippedPageSize(24);
    auto writer = ROOT::RNTupleWriter::Recreate(std::move(model), "events", file, options);
    std::shared_ptr<float> late;
    for (int entry = 0; entry < ENTRIES; entry++) {
        if (entry == 7) {
            auto updater = writer->CreateModelUpdater();
            updater->BeginUpdate();
            late = updater->MakeField<float>("late");
            updater->CommitUpdate();
        }
        if (late)
            *late = entry;
        *number = (entry - 6) * 1000000000000;
        *flag = entry % 3 == 0;
        *word = std::string(entry, 'w');
        *hits = hitsOf(entry);
        nested->assign(entry % 3, std::vector<float>(entry % 2, entry));
        maybe->reset();
        if (entry % 2)
            *maybe = {0.5, 1.0 * entry};
        if (entry % 3)
            *either = entry;
        else
            *either = "none";
        *bits = entry;
        writer->Fill();
        if (entry == 4)
            writer->CommitCluster(true);
    }
}

void make_samples()
{
    {
        TFile file("trees.root", "RECREATE", "", 0);
        writeObjects(file);
        writeLeaves(1);
    }
    {
        TFile file("lz4.root", "RECREATE", "", 404);
        writeLeaves(100);
    }
    writeNTuple("ntuple.root", 505, true);
    writeNTuple("unchecked_ntuple.root", 0, false);
}

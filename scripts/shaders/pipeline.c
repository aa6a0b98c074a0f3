// Makes a Vulkan pipeline of the SPIR-V on standard input, so that the driver prints what its compiler made of it.
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

// As `Binding` in src/engine/gpu/layout.rs has them: the uniform buffers come first.
enum { UNIFORMS = 2, BINDINGS = 10, MOST_WORDS = 1 << 24 };

static void must(VkResult result, const char *what) {
    if (result < 0) {
        fprintf(stderr, "no %s: Vulkan's error %d\n", what, result);
        exit(1);
    }
}

static VkDevice open_device(void) {
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo wanted = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    VkPhysicalDevice adapter;
    must(vkCreateInstance(&wanted, NULL, &instance), "instance");
    must(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &adapter), "adapter");
    VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo with_queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    VkDevice device;
    must(vkCreateDevice(adapter, &with_queue, NULL, &device), "device");
    return device;
}

static VkPipelineLayout make_layout(VkDevice device) {
    VkDescriptorSetLayoutBinding buffers[BINDINGS] = {0};
    for (int number = 0; number < BINDINGS; number++) {
        buffers[number].binding = number;
        buffers[number].descriptorType =
            number < UNIFORMS ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        buffers[number].descriptorCount = 1;
        buffers[number].stageFlags = VK_SHADER_STAGE_COMPUTE_BIT;
    }
    VkDescriptorSetLayoutCreateInfo of_buffers = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .bindingCount = BINDINGS, .pBindings = buffers};
    VkDescriptorSetLayout group;
    must(vkCreateDescriptorSetLayout(device, &of_buffers, NULL, &group), "bind group");
    VkPipelineLayoutCreateInfo of_group = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &group};
    VkPipelineLayout layout;
    must(vkCreatePipelineLayout(device, &of_group, NULL, &layout), "layout");
    return layout;
}

// The argument is the entry point.
int main(int count, char **arguments) {
    VkDevice device = open_device();
    uint32_t *words = calloc(MOST_WORDS, sizeof *words);
    VkShaderModuleCreateInfo spirv = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .pCode = words};
    spirv.codeSize = sizeof *words * fread(words, sizeof *words, MOST_WORDS, stdin);
    VkComputePipelineCreateInfo kernel = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = arguments[count - 1]},
        .layout = make_layout(device),
    };
    must(vkCreateShaderModule(device, &spirv, NULL, &kernel.stage.module), "module");
    must(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &kernel, NULL, &(VkPipeline){0}), "pipeline");
}
